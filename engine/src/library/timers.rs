//! Timers and `E_RESTART`, the blocks that are built on them, and the usual resource.

use super::builder::{block, network};
use crate::model::{Body, TypeDef};

#[rustfmt::skip]
pub(super) const NAMES: &[&str] = &[
    "E_RESTART", "E_DELAY", "E_RDELAY", "E_CYCLE", "E_TRAIN", "E_TABLE", "E_N_TABLE", "E_TON", "E_TOF", "E_TONOF", "E_TP",
    "E_PULSE", "E_TimeOut", "E_RTimeOut",
];

/// A service whose behaviour the step functions supply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Native {
    Restart,
    Timer(TimerKind),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimerKind {
    /// Fires once, and ignores `START` while it runs.
    Delay,
    /// Fires once, and starts over on `START`.
    Retriggerable,
    Cycle,
}

impl Native {
    pub fn named(name: &str) -> Option<Native> {
        Some(match name.trim().to_ascii_uppercase().as_str() {
            "E_RESTART" | "E_RESTARTEX" => Native::Restart,
            "E_DELAY" => Native::Timer(TimerKind::Delay),
            "E_RDELAY" => Native::Timer(TimerKind::Retriggerable),
            "E_CYCLE" => Native::Timer(TimerKind::Cycle),
            _ => return None,
        })
    }
}

pub(super) fn lookup(name: &str) -> Option<TypeDef> {
    let new = |comment, events, data| block(name, comment, events, data);
    let timer = |comment| new(comment, "START(DT) STOP -> EO", "DT:TIME").body(Body::Service);
    let adapter =
        |name| block(name, "Asks for a timeout", "TimeOut -> START(DT) STOP", "-> DT:TIME").body(Body::Adapter);
    let timeout = |name, adapter: &str, delay: &str| {
        let events = "TimeOutSocket.START>DLY.START TimeOutSocket.STOP>DLY.STOP DLY.EO>TimeOutSocket.TimeOut";
        block(name, "Serves a timeout adapter", "", "").socket(&format!("TimeOutSocket:{adapter}")).composite(
            &format!("DLY:{delay}"),
            events,
            "TimeOutSocket.DT>DLY.DT",
        )
    };
    let level = "IN:BOOL PT:TIME -> Q:BOOL";
    let switched = |comment, events, wires: &str| {
        let wires = format!("REQ>SW.EI {wires} Q1.EO>CNF");
        new(comment, events, level).composite("SW:E_SWITCH DLY:E_DELAY Q1:E_RS", &wires, "IN>SW.G PT>DLY.DT Q1.Q>Q")
    };
    Some(match name {
        "E_RESTART" => new("Sends COLD when the run starts", "-> COLD WARM STOP", "").body(Body::Service),
        "E_RESTARTEX" => new("Sends COLD when the run starts", "-> COLD WARM ONLINECHANGE STOP", "").body(Body::Service),
        "E_DELAY" => timer("Sends EO once, DT after START"),
        "E_RDELAY" => timer("Sends EO once, DT after the last START"),
        "E_CYCLE" => timer("Sends EO every DT"),
        "ATIMEOUT" => adapter("ATimeOut"),
        "ARTIMEOUT" => adapter("ARTimeOut"),
        "E_TIMEOUT" => timeout("E_TimeOut", "ATimeOut", "E_DELAY"),
        "E_RTIMEOUT" => timeout("E_RTimeOut", "ARTimeOut", "E_RDELAY"),
        "E_TRAIN" => new("Sends N events, DT apart", "START(DT,N) STOP -> EO(CV)", "DT:TIME N:UINT -> CV:UINT").composite(
            "CTR:E_CTU GATE:E_SWITCH DLY:E_DELAY",
            "START>CTR.R STOP>DLY.STOP CTR.RO>GATE.EI CTR.CUO>GATE.EI GATE.EO0>DLY.START DLY.EO>EO DLY.EO>CTR.CU",
            "DT>DLY.DT N>CTR.PV CTR.Q>GATE.G CTR.CV>CV",
        ),
        "E_TABLE_CTRL" => {
let first = "CV := 0;\nDTO := DT[0];";
            new("Steps through a table of delays", "INIT(DT,N) CLK -> CLKO(DTO,CV)", "DT:TIME[4] N:UINT -> DTO:TIME CV:UINT")
                .on("INIT[N > 0]", "FIRST", first, "CLKO").on("INIT", "EMPTY", first, "")
                .on("CLK[CV < 3 AND CV + 1 < N]", "NEXT", "CV := CV + 1;\nDTO := DT[CV];", "CLKO")
                .basic()
        }
        "E_TABLE" => new("Sends N events, each after its own delay", "START(DT,N) STOP -> EO(CV)", "DT:TIME[4] N:UINT -> CV:UINT")
            .composite(
                "CTRL:E_TABLE_CTRL DLY:E_DELAY",
                "START>CTRL.INIT STOP>DLY.STOP CTRL.CLKO>DLY.START DLY.EO>EO DLY.EO>CTRL.CLK",
                "DT>CTRL.DT N>CTRL.N CTRL.DTO>DLY.DT CTRL.CV>CV",
            ),
        "E_N_TABLE" => new("Sends N outputs in turn, each after its own delay", "START(DT,N) STOP -> EO0 EO1 EO2 EO3", "DT:TIME[4] N:UINT")
            .composite(
                "TABLE:E_TABLE DEMUX:E_DEMUX",
                "START>TABLE.START STOP>TABLE.STOP TABLE.EO>DEMUX.EI DEMUX.EO0>EO0 DEMUX.EO1>EO1 DEMUX.EO2>EO2 DEMUX.EO3>EO3",
                "DT>TABLE.DT N>TABLE.N TABLE.CV>DEMUX.K",
            ),
        "E_TON" => switched("Q rises PT after IN", "REQ(IN,PT) -> CNF(Q)", "SW.EO1>DLY.START SW.EO0>DLY.STOP SW.EO0>Q1.R DLY.EO>Q1.S"),
        "E_TOF" => switched(
            "Q falls PT after IN",
            "REQ(IN,PT) R -> CNF(Q)",
            "SW.EO1>Q1.S SW.EO1>DLY.STOP SW.EO0>DLY.START DLY.EO>Q1.R R>Q1.R R>DLY.STOP",
        ),
        "E_TP" => switched("Q holds for PT once IN is true", "REQ(IN,PT) R(IN) -> CNF(Q)", "SW.EO1>Q1.S SW.EO1>DLY.START DLY.EO>Q1.R R>DLY.STOP R>Q1.R"),
        "E_TONOF" => new("Q follows IN after PT_ON and PT_OFF", "REQ(IN,PT_ON,PT_OFF) R -> CNF(Q)", "IN:BOOL PT_ON:TIME PT_OFF:TIME -> Q:BOOL")
            .composite(
                "SW:E_SWITCH RISE:E_DELAY FALL:E_DELAY Q1:E_RS",
                "REQ>SW.EI SW.EO1>RISE.START SW.EO1>FALL.STOP SW.EO0>RISE.STOP SW.EO0>FALL.START RISE.EO>Q1.S FALL.EO>Q1.R \
                 R>Q1.R R>FALL.STOP Q1.EO>CNF",
                "IN>SW.G PT_ON>RISE.DT PT_OFF>FALL.DT Q1.Q>Q",
            ),
        "E_PULSE" => new("Q holds for PT after REQ", "REQ(PT) R -> CNF(Q)", "PT:TIME -> Q:BOOL").composite(
            "DLY:E_DELAY Q1:E_SR",
            "REQ>DLY.START REQ>Q1.S DLY.EO>Q1.R R>DLY.STOP R>Q1.R Q1.EO>CNF",
            "PT>DLY.DT Q1.Q>Q",
        ),
        "EMB_RES_ECO" | "EMB_RES_ENH" => {
            new("The resource of EcoStruxure and nxtSTUDIO", "", "").body(Body::Resource(network("START:E_RESTARTEX", "", "")))
        }
        "EMB_RES" => new("A resource with a START block", "", "").body(Body::Resource(network("START:E_RESTART", "", ""))),
        _ => return None,
    })
}
