//! Each design rule is reported on its element, with its cause.

use tickwright_engine::*;

use crate::support::*;

#[track_caller]
fn assert_reports(types: &[String], file: &str, element: &str, cause: &str) {
    let project = project(Semantics::Sync, types);
    let diagnostics = lint(&project);
    let is_it = |found: &Diagnostic| {
        found.is_error() && found.file == file && found.element == element && found.message.contains(cause)
    };
    assert!(diagnostics.iter().any(is_it), "no `{cause}` on `{element}` in {diagnostics:#?}");
    assert!(compile(&project, None).is_err());
}

#[test]
fn chart_rules() {
    let cases: &[(&[&str], &str, &str)] = &[
        (&[], "basic block B", "no initial state"),
        (&["?A", "A > S"], "state A", "initial state must be deterministic"),
        (&["S > P", "%P", "P > S % 0.4", "P > T % 0.5"], "state P", "sum to 0.9, not 1"),
        (&["S > P", "%P", "P > S % 0.6", "P > T % 0.5", "P > U % rest"], "state P", "sum to 1.1 before the `rest`"),
        (&["S > P", "%P", "P > S % 0.999999999999", "P > T % 2e-12"], "state P", "sum to 1.000000000001"),
        (&["S > P", "%P", "P > S % rest", "P > T % rest"], "state P", "only one"),
        (&["S > P", "%P", "P > S % 1.5", "P > T % rest"], "transition P -> S", "between 0 and 1"),
        (&["S > P", "%P", "P > S % pFail", "P > T % rest"], "transition P -> S", "no constant `pFail`"),
        (&["S > P", "%P", "P > S"], "transition P -> S", "needs a probability"),
        (&["S > T % 0.5"], "transition S -> T", "only a transition out of a probabilistic state"),
        (&["S > P", "?P"], "state P", "at least one transition"),
        (&["S > P", "?P", "P > S : GO"], "transition P -> S", "cannot have a condition"),
        (&["S > P", "?P", "?Q", "P > Q", "Q > S"], "transition P -> Q", "must lead to a deterministic state"),
        (&["S > P", "?P", "P /  / DONE", "P > S"], "state P", "cannot have actions"),
        (&["S /  / DOME"], "state S", "no event output `DOME`; did you mean `DONE`?"),
        (
            &["S > S : GO[levl > 1]"],
            "transition S -> S",
            "column 4: there is no variable, event or constant `levl`; did you mean `level`?",
        ),
        (&["S > S : [level]"], "transition S -> S", "must be BOOL"),
        (&["S / level := 1;\nlevel := TRUE +;"], "algorithm S", "line 2, column 16: expected a value"),
        (&["S / level := 'x';"], "algorithm S", "expected INT"),
    ];
    for (chart, element, cause) in cases {
        assert_reports(&[basic("B", "GO -> DONE level:INT", "", chart)], "B.fbt", element, cause);
    }
    let twice = basic("B", "", "", &["S > T"]).replace(r#"Name="T""#, r#"Name="S""#);
    assert_reports(&[twice], "B.fbt", "state S", "another state");
}

#[test]
fn interface_rules() {
    for (pins, element, cause) in [
        ("GO(y) x:INT", "event input GO", "WITH names `y`"),
        ("x:INT x:BOOL", "input x", "another input"),
        ("x:ITN", "input x", "did you mean `INT`?"),
        ("x:INT(5..1)", "input x", "is empty"),
        ("x:INT(0..3)=7", "input x", "outside the range 0..3"),
        ("x:INT[1000000]", "input x", "at most 65536 values"),
        ("+p/Nowhere", "plug p", "`Nowhere` is unknown"),
    ] {
        assert_reports(&[basic("B", pins, "", &["S"])], "B.fbt", element, cause);
    }
}

#[test]
fn network_rules() {
    let leaf = basic("Leaf", "IN n:INT on:BOOL -> OUT m:INT r:REAL", "", &["S"]);
    for (instances, wires, element, cause) in [
        (
            "a:Leef",
            "",
            "instance a",
            "`Leef` is unknown: it is neither in the project nor built in; did you mean `Leaf`?",
        ),
        ("a:Leaf a:Leaf", "", "instance a", "another instance"),
        ("a:Leaf,k=1", "", "instance a", "parameter `k` is not a data input"),
        ("a:Leaf,n=TRUE+", "", "instance a", "the parameter n"),
        ("a:Leaf b:Leaf", "a.IN>b.IN", "connection a.IN -> b.IN", "cannot start at the event input"),
        ("a:Leaf b:Leaf", "a.OUT>b.OUT", "connection a.OUT -> b.OUT", "cannot end at the event output"),
        ("a:Leaf b:Leaf", "a.OUT>b.n", "connection a.OUT -> b.n", "`b.n` carries data"),
        ("a:Leaf b:Leaf", "a.m=b.on", "connection a.m -> b.on", "INT cannot be wired to BOOL"),
        ("a:Leaf b:Leaf", "a.r=b.n", "connection a.r -> b.n", "REAL cannot be wired to INT"),
        ("a:Leaf b:Leaf", "a.m=b.n b.m=b.n", "connection b.m -> b.n", "already gets its value from `a.m`"),
        ("a:Leaf b:Leaf", "a.m=y b.m=y", "connection b.m -> y", "already gets its value"),
        (
            "a:Leaf",
            "a.OUT>GO",
            "connection a.OUT -> GO",
            "cannot end at the event input `GO` of this network's interface",
        ),
        ("a:Leaf", "y=a.n", "connection y -> a.n", "cannot start at the data output"),
        ("a:Leaf", "c.OUT>a.IN", "connection c.OUT -> a.IN", "no instance `c`"),
        ("me:Top", "", "instance me", "`Top` contains itself: Top > Top"),
    ] {
        assert_reports(&[composite("Top", "GO -> y:INT", instances, wires), leaf.clone()], "Top.fbt", element, cause);
    }
    let ring = [composite("A", "", "b:B", ""), composite("B", "", "c:C", ""), composite("C", "", "a:A", "")];
    assert_reports(&ring, "B.fbt", "instance c", "`B` contains itself: B > C > A > B");
}

#[test]
fn a_truncated_file_is_named_and_the_rest_opens() {
    let whole = basic("Leaf", "IN", "", &["S > T : IN"]);
    let types = [composite("Top", "", "a:Leaf", ""), whole[..whole.len() / 2].to_owned()];
    assert_reports(&types, "Leaf.fbt", "file", "line 1, column");
    assert_reports(&types, "Top.fbt", "instance a", "because Leaf.fbt could not be read");
}

#[test]
fn errors_in_what_does_not_run_stop_nothing() {
    let unused_code = basic("Top", "", "", &["S"])
        .replace("</ECC>", r#"</ECC><Algorithm Name="Old"><ST Text="gone := 1;"/></Algorithm>"#);
    let project = project(Semantics::Sync, &[unused_code, composite("Spare", "", "x:Missing", "")]);
    assert_eq!(lint(&project).iter().filter(|diagnostic| diagnostic.is_error()).count(), 2);
    assert!(compile(&project, None).is_ok());
}

#[test]
fn a_wrong_property_names_its_column_and_cause() {
    let leaf = basic("Leaf", "-> OUT level:INT", "", &["IDLE > PICK", "?PICK", "PICK > FAILED"]);
    let system = system(&project(Semantics::Sync, &[composite("Top", "", "room:Leaf", ""), leaf]));
    for (property, column, cause) in [
        ("Pmax=? [ F<=1h room.levl > 6 ]", 16, "`room` has no variable or event `levl`; did you mean `level`?"),
        ("Pmax=? [ F<=1h rom.level > 6 ]", 16, "no instance `rom`; did you mean `room`?"),
        ("Pmax=? [ F room@FALED ]", 12, "no state `FALED`; did you mean `FAILED`?"),
        ("Pmax=? [ F room@PICK ]", 12, "choice state"),
        ("Pmax=? [ F \"hazard\" ]", 12, "no label"),
        ("Pmax=? [ F room.level ]", 12, "must be BOOL"),
        ("Pmax=? [ F<=1.5 room.OUT ]", 13, "whole number of ticks"),
        ("Pmax=? [ room.OUT ]", 10, "or `U` after it"),
        ("P<2 [ F room.OUT ]", 3, "between 0 and 1"),
        ("Pmax=? [ F room.OUT", 20, "expected `]`"),
    ] {
        let error = system.validate(property).unwrap_err();
        assert!(error.column == column && error.message.contains(cause), "{error}");
    }
}

#[test]
fn a_design_past_a_limit_is_refused() {
    let level = |index: usize, instances: &str| {
        composite(&format!("L{index}"), "", &instances.replace('#', &(index + 1).to_string()), "")
    };
    let doubling: Vec<_> = (0..60).map(|index| level(index, "a:L# b:L#")).chain([level(60, "")]).collect();
    assert_reports(&doubling, "L0.fbt", "composite block L0", "more than 100000 instances");
    let deep: Vec<_> = (0..500).map(|index| level(index, "a:L#")).chain([level(500, "")]).collect();
    assert_reports(&deep, "L0.fbt", "composite block L0", "more than 128 levels");
    let brackets = format!("S / x := {}1{};", "(".repeat(5000), ")".repeat(5000));
    assert_reports(&[basic("B", "-> x:INT", "", &[&brackets])], "B.fbt", "algorithm S", "more than 64 levels");
    for (bytes, cause) in
        [(format!("<FBType>{}", "<a>".repeat(100_000)), "64"), (" ".repeat(LARGEST_FILE as usize + 1), "16 MiB")]
    {
        let project = read_project(&[File { path: "B.fbt".into(), bytes: bytes.into() }]).unwrap();
        assert!(project.unread_files().any(|problem| problem.message.contains(cause)));
    }
}
