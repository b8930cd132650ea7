//! Turns stored positions into ones at which nothing overlaps. No file states its unit, and each tool draws blocks in
//! another size, so an imported diagram is scaled until it has room.

use egui::{Pos2, Rect, Vec2, vec2};

use super::arrange::arrange;
use super::{GRID, bounds, snap};

pub struct Spread {
    pub positions: Vec<Pos2>,
    /// What the stored positions were multiplied by. `None` when they were of no use.
    pub scale: Option<Vec2>,
}

/// The pairs that overlap, up to `most`.
fn overlaps(mut rects: Vec<Rect>, most: usize) -> usize {
    rects.sort_by(|a, b| a.min.x.total_cmp(&b.min.x));
    let rects = &rects;
    let later = |index: usize| {
        rects[index + 1..]
            .iter()
            .take_while(move |other| other.min.x < rects[index].max.x)
            .zip(std::iter::repeat(rects[index]))
    };
    (0..rects.len()).flat_map(later).filter(|(other, rect)| other.intersects(*rect)).take(most + 1).count()
}

/// `room` is kept free around each footprint of an imported diagram. One that `is_arranged` here is not scaled.
pub fn spread(
    stored: &[Option<Pos2>],
    footprints: &[Rect],
    edges: &[(usize, usize)],
    is_arranged: bool,
    room: Vec2,
    gap: Vec2,
) -> Spread {
    let known: Vec<(Pos2, Rect)> =
        stored.iter().zip(footprints).filter_map(|(position, footprint)| Some(((*position)?, *footprint))).collect();
    let extent = bounds(known.iter().map(|(position, _)| Rect::from_pos(*position)));
    // goFB writes 0 or 1 for every coordinate.
    if !is_arranged && stored.len() > 1 && extent.size().max_elem() < GRID {
        return Spread { positions: arrange(footprints, edges, gap), scale: None };
    }
    let room = if is_arranged { Vec2::splat(1.0) } else { room };
    let scale = if is_arranged { Vec2::splat(1.0) } else { smallest_scale(&known, room) };
    let mut order: Vec<usize> = (0..stored.len()).collect();
    order.sort_by(|&a, &b| stored[a].map_or(f32::MAX, |at| at.y).total_cmp(&stored[b].map_or(f32::MAX, |at| at.y)));
    let mut positions = vec![Pos2::ZERO; stored.len()];
    let mut taken: Vec<Rect> = Vec::new();
    for index in order {
        let footprint = footprints[index].expand2(room);
        let beside = || {
            (extent.min.to_vec2() * scale
                - vec2(if known.is_empty() { 0.0 } else { footprint.max.x + gap.x + GRID }, 0.0))
            .to_pos2()
        };
        let mut at = snap(stored[index].map_or_else(beside, |at| (at.to_vec2() * scale).to_pos2()), GRID / 2.0);
        while let Some(other) = taken.iter().rev().find(|other| other.intersects(footprint.translate(at.to_vec2()))) {
            at.y += ((other.max.y - footprint.min.y - at.y) / GRID).floor().max(0.0) * GRID + GRID;
        }
        taken.push(footprint.translate(at.to_vec2()));
        positions[index] = at;
    }
    Spread { positions, scale: Some(scale) }
}

/// A few overlaps are cheaper to push apart than to scale away.
fn smallest_scale(known: &[(Pos2, Rect)], room: Vec2) -> Vec2 {
    const STEPS: [f32; 8] = [1.0, 1.15, 1.3, 1.5, 1.75, 2.0, 2.5, 3.2];
    let mut scales: Vec<Vec2> = STEPS
        .iter()
        .flat_map(|&x| STEPS.map(|y| vec2(x, y)))
        .filter(|scale| scale.max_elem() <= 1.8 * scale.min_elem())
        .collect();
    scales.sort_by(|a, b| (a.x * a.y).total_cmp(&(b.x * b.y)));
    let count = |scale: Vec2, most| {
        overlaps(
            known.iter().map(|(at, footprint)| footprint.expand2(room).translate(at.to_vec2() * scale)).collect(),
            most,
        )
    };
    let tolerated = known.len() / 12 + count(Vec2::splat(3.2), known.len());
    scales.into_iter().find(|&scale| count(scale, tolerated) <= tolerated).unwrap_or(Vec2::splat(1.0))
}
