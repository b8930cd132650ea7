//! The pages that stand in place of the diagram, and the work behind them.

use tickwright_engine::ide::{Firmware, Timing};

use super::{Learning, Pending, Preview, Progress, Proof, Session};
use crate::command::Command;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Page {
    Risk,
    Export,
    Traces,
    Proof,
    Devices,
    Timing,
}

#[derive(Default)]
pub struct Pages {
    pub shown: Option<Page>,
    pub export: Option<Preview>,
    pub learning: Option<Learning>,
    pub proof: Option<Proof>,
    pub has_devices: bool,
    pub timing: Option<Pending<(Firmware, Timing)>>,
    /// The command whose dialog is open.
    pub dialog: Option<Command>,
}

impl Page {
    pub const ALL: [Page; 6] = [Page::Risk, Page::Export, Page::Traces, Page::Proof, Page::Devices, Page::Timing];

    pub fn title(self) -> &'static str {
        ["Risk", "Export", "Traces", "Proof", "Devices", "Timing"][self as usize]
    }
}

impl Pages {
    pub fn progress(&self, page: Page) -> Option<&Progress> {
        match page {
            Page::Risk | Page::Devices => None,
            Page::Timing => self.timing.as_ref()?.progress(),
            Page::Export => self.export.as_ref()?.work.progress(),
            Page::Traces => self.learning.as_ref()?.work.progress(),
            Page::Proof => self.proof.as_ref()?.progress(),
        }
    }

    pub(super) fn cancel(&mut self, page: Page) {
        match page {
            Page::Risk | Page::Devices => {}
            Page::Timing => self.timing.iter_mut().for_each(Pending::cancel),
            Page::Export => self.export.iter_mut().for_each(|preview| preview.work.cancel()),
            Page::Traces => self.learning.iter_mut().for_each(|learning| learning.work.cancel()),
            Page::Proof => self.proof.iter_mut().for_each(Proof::cancel),
        }
    }

    pub(super) fn close(&mut self, page: Page) {
        self.shown.take_if(|shown| *shown == page);
        match page {
            Page::Risk => {}
            Page::Export => self.export = None,
            Page::Devices => self.has_devices = false,
            Page::Timing => self.timing = None,
            Page::Traces => self.learning = None,
            Page::Proof => self.proof = None,
        }
    }
}

impl Session {
    pub fn has_page(&self, page: Page) -> bool {
        match page {
            Page::Risk => self.jobs.painted().is_some_and(|job| job.painting.risk.is_some()),
            Page::Export => self.pages.export.is_some(),
            Page::Traces => self.pages.learning.is_some(),
            Page::Proof => self.pages.proof.is_some(),
            Page::Devices => self.pages.has_devices,
            Page::Timing => self.pages.timing.is_some(),
        }
    }

    pub fn page(&self) -> Option<Page> {
        self.pages.shown.filter(|&page| self.has_page(page))
    }

    pub(super) fn show_page(&mut self, page: Page) {
        if self.view.trail.is_empty() {
            self.show(self.root_crumb().into_iter().collect());
        }
        (self.pages.shown, self.view.selection) = (Some(page), Vec::new());
    }

    pub(super) fn refresh_pages(&mut self, ctx: &egui::Context) -> Result<(), String> {
        self.pages.export.iter_mut().for_each(|preview| preview.refresh(ctx));
        self.refresh_learning(ctx);
        self.refresh_proof(ctx)
    }
}
