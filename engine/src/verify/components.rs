//! Strongly connected components, by Tarjan's algorithm. It keeps its own stack, since a model can be a million deep.

const UNSEEN: u32 = u32::MAX;

/// The component of each node. An edge between two components leads to the one with the lower number.
pub(crate) fn components<I: Iterator<Item = u32>>(nodes: usize, successors: impl Fn(u32) -> I) -> Vec<u32> {
    let (mut component, mut low) = (vec![UNSEEN; nodes], vec![UNSEEN; nodes]);
    let (mut open, mut calls, mut count) = (Vec::new(), Vec::new(), 0);
    for root in 0..nodes as u32 {
        let mut next = Some(root).filter(|&root| low[root as usize] == UNSEEN);
        while next.is_some() || !calls.is_empty() {
            if let Some(node) = next.take() {
                low[node as usize] = open.len() as u32;
                calls.push((node, open.len() as u32, successors(node)));
                open.push(node);
            }
            let Some((node, place, rest)) = calls.last_mut() else { break };
            let (node, place) = (*node as usize, *place);
            match rest.next() {
                Some(to) if low[to as usize] == UNSEEN => next = Some(to),
                Some(to) if component[to as usize] == UNSEEN => low[node] = low[node].min(low[to as usize]),
                Some(_) => {}
                None => {
                    calls.pop();
                    if low[node] == place {
                        open.drain(place as usize..).for_each(|member| component[member as usize] = count);
                        count += 1;
                    } else if let Some(&(caller, ..)) = calls.last() {
                        low[caller as usize] = low[caller as usize].min(low[node]);
                    }
                }
            }
        }
    }
    component
}
