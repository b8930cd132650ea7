//! Answers choices from a script, or else from a seed.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Decision;
use crate::step::{Choice, Driver, Happening, Incident, Site};

#[derive(Clone, Debug)]
pub(super) struct Seeded {
    random: Xoshiro256PlusPlus,
    /// Whether the user stands in for the free open events.
    pub is_driven: bool,
    /// When replaying: the answers for this step. A choice that is not among them gets its likeliest option.
    pub script: Option<Vec<Decision>>,
    pub happenings: Vec<Happening>,
    pub survived: Vec<Incident>,
}

impl Seeded {
    pub fn new(seed: u64) -> Seeded {
        Seeded {
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            is_driven: false,
            script: None,
            happenings: Vec::new(),
            survived: Vec::new(),
        }
    }
}

fn likeliest(choice: Choice) -> usize {
    let weights = choice.probabilities.iter().map(|probability| probability.rounded()).enumerate();
    weights.rev().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(option, _)| option)
}

impl Driver for Seeded {
    #[inline]
    fn choose(&mut self, choice: Choice) -> Option<usize> {
        if let Some(script) = &mut self.script {
            let scripted = script
                .iter()
                .position(|decision| decision.site == choice.site)
                .map(|index| script.remove(index).option);
            return Some(scripted.filter(|&option| option < choice.options).unwrap_or_else(|| likeliest(choice)));
        }
        if choice.probabilities.is_empty() {
            let is_silenced = self.is_driven && matches!(choice.site, Site::Occurs(_) | Site::FreeEvent);
            return Some(if is_silenced { 0 } else { self.random.random_range(0..choice.options as u32) as usize });
        }
        let mut left: f64 = self.random.random();
        let drawn = choice.probabilities.iter().position(|probability| {
            left -= probability.rounded();
            left < 0.0
        });
        Some(drawn.unwrap_or_else(|| likeliest(choice)))
    }

    #[inline]
    fn observe(&mut self, happening: Happening) {
        // Only a chart that never comes to rest does this much in one step.
        const MOST_HAPPENINGS: usize = 1 << 20;
        if self.happenings.len() < MOST_HAPPENINGS {
            self.happenings.push(happening);
        }
    }

    fn tolerates(&mut self, incident: Incident) -> bool {
        if !self.survived.contains(&incident) {
            self.survived.push(incident);
        }
        true
    }
}
