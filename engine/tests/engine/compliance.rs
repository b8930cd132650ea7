//! The reference examples of the 4diac project, each against the expectation in its comment.

use tickwright_engine::*;

use crate::support::*;

/// The subapplication, its trigger, and what to expect: `pin=value`, or `event*times`.
#[rustfmt::skip]
const AS_COMMENTED: &[(&str, &str, &str)] = &[
    ("_01_EventConnections.Ex1a", "E_SPLIT.EI", "E_REND.EO*1"),
    ("_01_EventConnections.Ex1b", "E_SPLIT.EI", "E_REND.EO*1 E_SPLIT2.EO1*1 E_SPLIT2.EO2*1"),
    ("_01_EventConnections.Ex2a", "E_SPLIT.EI", "E_MERGE.EO*2"),
    ("_01_EventConnections.Ex3a", "E_SPLIT.EI", "E_CTU.CUO*2 E_CTU.CV=2 E_CTU.Q=TRUE"),
    ("_01_EventConnections.Ex4", "E_CTU.R", "E_CTU.RO*1 E_CTU.CUO*1 E_CTU.CV=1"),
    ("_01_EventConnections.Ex5a", "E_PERMIT.EI", "SimpleIO.CNF*1 SimpleIO.OUT=TRUE"),
    ("_01_EventConnections.Ex6b", "E_PERMIT.EI", "E_PERMIT.EO*0 E_CTU.CUO*0 SimpleNOT.CNF*0"),
    ("_02_Parameters.Ex1", "E_PERMIT_1.EI", "E_PERMIT_1.EO*1"),
    ("_02_Parameters.Ex2", "E_PERMIT.EI", "E_PERMIT.EO*0"),
    ("_02_Parameters.Ex3", "E_PERMIT.EI", "E_PERMIT.EO*1"),
    ("_02_Parameters.Ex4", "E_PERMIT.EI", "E_PERMIT.EO*0"),
    ("_02_Parameters.Ex5a", "INT2INT.REQ", "INT2INT.CNF*1 INT2INT.OUT=5"),
    ("_02_Parameters.Ex5b", "INT2INT.REQ", "INT2INT.CNF*1 INT2INT.OUT=5"),
    ("_02_Parameters.Ex5c", "INT2INT.REQ", "INT2INT.CNF*1 INT2INT.OUT=5"),
    ("_02_Parameters.Ex6", "F_ADD.REQ", "F_ADD.CNF*1 F_ADD.OUT=13"),
    ("_03_DataConnections.Ex1a", "Fb1.REQ", "Fb2.CNF*1 Fb2.OUT=TRUE"),
    ("_03_DataConnections.Ex1b", "Fb1.REQ", "Fb2.CNF*1 Fb2.OUT=5"),
    ("_03_DataConnections.Ex1c", "Fb1.REQ", "Fb2.CNF*1 Fb2.OUT=45054"),
    ("_03_DataConnections.Ex2a", "Fb1.REQ", "Fb2a.CNF*1 Fb2a.OUT=TRUE Fb2b.CNF*1 Fb2b.OUT=TRUE"),
    ("_03_DataConnections.Ex2b", "Fb1.REQ", "Fb2a.OUT=TRUE Fb2b.OUT=TRUE Fb2c.CNF*1 Fb2c.OUT=TRUE"),
    ("_03_DataConnections.Ex3", "FB1.CU", "FB2.CNF*1 FB2.OUT=TRUE"),
    ("_03_DataConnections.Ex4a", "Fb1.CU", "Fb3.CNF*1 Fb3.OUT=1"),
    ("_03_DataConnections.Ex4b", "Fb1.REQ", "Fb3.CUO*1 Fb3.CV=1 Fb3.Q=TRUE"),
    ("_03_DataConnections.Ex5a", "Fb1.CU", "Fb2.CNF*1 Fb2.OUT=6"),
    ("_03_DataConnections.Ex5b", "Fb1.CU", "Fb2.CNF*1 Fb2.OUT=1.0"),
    ("_04_DataWith.Ex1b", "WithInputs.UPDATE", "DO1.OUT=FALSE DO2.OUT=42 DO3.OUT=21 DO4.OUT=3.14"),
    ("_04_DataWith.Ex2a", "WithOutputs.REQ", "DO1.OUT=TRUE DO2.OUT=-42 DO3.OUT=21 DO4.OUT=3.14"),
    ("_04_DataWith.Ex2b", "WithOutputs.UPDATE", "DO1.OUT=FALSE DO2.OUT=21 DO3.OUT=42 DO4.OUT=4.9"),
    ("_05_Adapter.Ex1a", "Fb1.REQ", "Fb1.CNF*1 Fb1.RSP*1"),
    // The comment names Fb2, which has no such pins.
    ("_05_Adapter.Ex2a", "Fb1.REQ", "Fb1.CNF*1 Fb1.DO1=5 Fb1.DO2=TRUE"),
];

/// Where the comment and FORTE's rules disagree, the rules hold. `docs/files.md` gives the reasons.
#[rustfmt::skip]
const AS_FORTE: &[(&str, &str, &str)] = &[
    ("_01_EventConnections.Ex6a", "E_PERMIT.EI", "E_PERMIT.EO*0 E_CTU.CV=0"),
    ("_04_DataWith.Ex1a", "WithInputs.REQ", "DO1.OUT=FALSE DO2.OUT=42 DO3.OUT=21 DO4.OUT=3.14"),
    ("_05_Adapter.Ex3a", "Fb1.REQ", "Fb1.CNF*1 Fb1.DO1=5 Fb1.DO2=TRUE"),
    ("_05_Adapter.Ex4a", "DefaultOutputValueAdapter.REQ", "DefaultOutputValueAdapter.CNF*1 DefaultOutputValueAdapter.DI1=0 DefaultOutputValueAdapter.adp.DI1=42"),
    ("_05_Adapter.Ex4b", "DefaultOutputValueAdapter.REQ", "DefaultOutputValueAdapter.CNF*1 DefaultOutputValueAdapter.DI1=0 DefaultOutputValueAdapter.adp.DI1=42"),
];

#[test]
fn each_reference_example_does_what_it_should() {
    let Some(folder) = shared("corpus/4diac-examples/compliance_tests") else { return };
    let project = open(&folder);
    for (root, trigger, expectations) in AS_COMMENTED.iter().chain(AS_FORTE) {
        let mut run = Simulation::new(compile(&project, Some(root)).unwrap().into(), 0);
        run.trigger(trigger).unwrap();
        let mut steps = Vec::new();
        while !run.is_idle() {
            run.step().unwrap();
            steps.push(run.clone());
        }
        for expectation in expectations.split(' ') {
            let found = match expectation.split_once('*') {
                Some((event, _)) => {
                    format!("{event}*{}", steps.iter().filter(|step| shown(step, event) == "TRUE").count())
                }
                None => expectation.split_once('=').map(|(pin, _)| format!("{pin}={}", shown(&run, pin))).unwrap(),
            };
            assert_eq!(found, expectation, "{root}");
        }
    }
}
