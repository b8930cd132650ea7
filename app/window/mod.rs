//! The editor's host: the native window, files, dialogs, autosave and threads.

mod dialogs;
mod host;
mod jobs;
mod origin;
mod picture;
mod recovery;

pub use dialogs::{Dialogs, Question};
pub use host::Host;
pub use jobs::SPAWN;
pub use origin::Opened;
pub use picture::png;

const NAME: &str = "tickwright";
const RECENT: &str = "recent";

impl eframe::App for Host {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        Host::ui(self, ui);
    }

    fn save(&mut self, storage: &mut dyn eframe::Storage) {
        eframe::set_value(storage, RECENT, &self.editor.welcome.recent);
    }
}

pub fn run(opened: Option<Opened>) -> Result<(), eframe::Error> {
    let viewport = egui::ViewportBuilder::default()
        .with_app_id(NAME)
        .with_title("Tickwright")
        .with_inner_size([1366.0, 768.0])
        .with_min_inner_size([720.0, 480.0]);
    let viewport = picture::icon().into_iter().fold(viewport, egui::ViewportBuilder::with_icon);
    let start = |creation: &eframe::CreationContext| {
        let mut host = Host::new(eframe::storage_dir(NAME), Box::new(dialogs::Native));
        host.editor.welcome.recent =
            creation.storage.and_then(|storage| eframe::get_value(storage, RECENT)).unwrap_or_default();
        opened.into_iter().for_each(|opened| host.open(opened, &creation.egui_ctx));
        Ok(Box::new(host) as Box<dyn eframe::App>)
    };
    eframe::run_native(NAME, eframe::NativeOptions { viewport, ..Default::default() }, Box::new(start))
}
