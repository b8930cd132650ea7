//! The rules of both semantics, in the simulator.

use tickwright_engine::*;

use crate::support::*;

fn history(project: &Project, name: &str, ticks: u64) -> String {
    let mut run = Simulation::new(system(project), 0);
    let value = |tick| {
        settle(&mut run, tick);
        shown(&run, name)
    };
    (1..=ticks).map(value).collect::<Vec<_>>().join(" ")
}

#[test]
fn under_sync_a_wire_takes_one_tick_and_a_composite_none() {
    let types = [
        composite("Top", "", "src:Source box:Box", "src.n=box.n"),
        composite("Box", "n:INT -> m:INT", "copy:Copy", "n=copy.n copy.m=m"),
        basic("Source", "-> n:INT", "", &["S / n := n + 1;", "S > S"]),
        basic("Copy", "n:INT -> m:INT", "", &["S / m := n * 10;", "S > S"]),
    ];
    assert_eq!(history(&project(Semantics::Sync, &types), "box.m", 4), "0 10 20 30");
}

#[test]
fn under_sync_an_event_lasts_one_tick_and_a_waiting_state_runs_nothing() {
    let project = project(Semantics::Sync, &[basic("B", "-> E n:INT", "", &["S > T", "T / n := n + 1; / E"])]);
    assert_eq!([history(&project, "E", 4), history(&project, "n", 4)], ["FALSE TRUE FALSE FALSE", "0 1 1 1"]);
}

#[test]
fn a_seed_fixes_the_run_and_draws_follow_their_probabilities() {
    let system = system(&project(
        Semantics::Sync,
        &[basic(
            "Coin",
            "-> heads:DINT",
            "",
            &["S > P", "H / heads := heads + 1;", "H > P", "%P", "P > H % 0.25", "P > S % rest"],
        )],
    ));
    let heads = |seed| {
        let mut run = Simulation::new(system.clone(), seed);
        settle(&mut run, 40_001);
        shown(&run, "heads").parse::<f64>().unwrap()
    };
    assert!(heads(1) == heads(1) && heads(1) != heads(2));
    // Four standard deviations.
    assert!((heads(1) - 10_000.0).abs() < 4.0 * (40_000.0f64 * 0.25 * 0.75).sqrt());
}

#[test]
fn timers_fire_as_in_forte() {
    for semantics in [Semantics::Queued, Semantics::Sync] {
        let counted = |timer: &str, wires: &str| {
            let top = composite(
                "Top",
                "",
                &format!("r:E_RESTART kick:E_DELAY,DT=T#20ms t:{timer} n:Count"),
                &format!("r.COLD>t.START r.COLD>kick.START t.EO>n.IN {wires}"),
            );
            let count = basic("Count", "IN -> n:INT", "", &["S > T : IN", "T / n := n + 1;", "T > T : IN"]);
            // Under `sync` the start and the counter each take a tick.
            let lead = if semantics == Semantics::Sync { 2 } else { 0 };
            history(&project(semantics, &[top, count]), "n.n", 6 + lead)[2 * lead as usize..].to_owned()
        };
        assert_eq!(counted("E_CYCLE,DT=T#20ms", ""), "0 1 1 2 2 3");
        assert_eq!(counted("E_CYCLE,DT=T#15ms", ""), "0 1 2 2 3 4");
        assert_eq!(counted("E_DELAY,DT=T#30ms", "kick.EO>t.START"), "0 0 1 1 1 1");
        assert_eq!(counted("E_RDELAY,DT=T#30ms", "kick.EO>t.START"), "0 0 0 0 1 1");
        assert_eq!(counted("E_DELAY,DT=T#30ms", "kick.EO>t.STOP"), "0 0 0 0 0 0");
        assert_eq!(counted("E_DELAY,DT=T#0s", ""), "1 1 1 1 1 1");
    }
}

#[test]
fn adapters_carry_events_and_data_through_composites() {
    let types = [
        composite("Top", "", "client:Client box:Box", "client.p~box.s"),
        format!(r#"<AdapterType Name="Ask">{}</AdapterType>"#, interface("CNF(a) a:INT -> REQ(q) q:INT")),
        basic(
            "Client",
            "GO +p/Ask -> got:INT",
            "",
            &["S > A : GO", "A / p.q := 20; / p.REQ", "A > B : p.CNF", "B / got := p.a;"],
        ),
        composite("Box", "-s/Ask", "inner:Relay", "s~inner.s"),
        composite("Relay", "-s/Ask", "add:F_ADD,IN2=INT#1", "s.REQ>add.REQ s.q=add.IN1 add.CNF>s.CNF add.OUT=s.a"),
    ];
    assert_eq!(shown(&triggered(&project(Semantics::Queued, &types), "client.GO"), "client.got"), "21");
}

#[test]
fn publishers_reach_the_subscribers_with_their_id() {
    let instances = r#"p:PUBLISH_2,QI=TRUE,ID="a",SD_1=INT#7,SD_2=TRUE s:SUBSCRIBE_2,QI=TRUE,ID="a" t:SUBSCRIBE_2,QI=1,ID=a u:SUBSCRIBE_2,QI=TRUE,ID="b""#;
    let run = triggered(
        &project(Semantics::Queued, &[composite("Top", "", instances, "")]),
        "p.INIT s.INIT t.INIT u.INIT p.REQ",
    );
    assert_eq!(["s.RD_1", "t.RD_2", "u.RD_1"].map(|pin| shown(&run, pin)), ["7", "TRUE", "0"]);
}

#[test]
fn the_user_drives_the_outputs_of_a_service() {
    let project = project(Semantics::Queued, &[composite("Top", "", "io:SERVER_1 n:E_CTU", "io.IND>n.CU")]);
    assert_eq!(shown(&triggered(&project, "io.IND io.IND"), "n.CV"), "2");
}

#[test]
fn a_resource_starts_its_mapped_blocks_once() {
    let application = network("n:E_CTU m:E_CTU", "n.CUO>m.CU");
    for (repeated, destination, target) in [
        (network("n:E_CTU m:E_CTU", "n.CUO>m.CU START.COLD>n.CU"), "Dev.Res.#", "n"),
        (network("", "START.COLD>App.n.CU"), "Dev.Res", "n"),
    ] {
        let mappings: String = [target, "m"]
            .map(|name| format!(r#"<Mapping From="App.{name}" To="{}"/>"#, destination.replace('#', name)))
            .concat();
        let device = format!(
            r#"<Device Name="Dev" Type="FORTE_PC"><Resource Name="Res" Type="EMB_RES"><FBNetwork>{repeated}</FBNetwork></Resource></Device>"#
        );
        let system = format!(
            r#"<System Name="S"><Application Name="App"><SubAppNetwork>{application}</SubAppNetwork></Application>{device}{mappings}</System>"#
        );
        assert_eq!(
            settle(&mut Simulation::new(self::system(&xml(Semantics::Queued, &[("S.sys", system)])), 0), 0),
            ["n.CU", "m.CU"]
        );
    }
}

#[test]
fn e_trig_sends_the_unconnected_events_of_its_type() {
    let part = basic("Part", "INIT REQ", "", &["S"]).replace(r#"Name="INIT""#, r#"Name="INIT" Type="EInit""#);
    let top =
        composite("Top", "", "r:E_RESTART t:E_TRIG,EVENTTYPE='EInit' a:Part b:Part", "r.COLD>t.REQ r.WARM>b.INIT");
    assert_eq!(
        settle(&mut Simulation::new(system(&project(Semantics::Queued, &[top, part])), 0), 0),
        ["t.REQ", "a.INIT"]
    );
}

#[test]
fn generic_pins_take_their_type_round_a_loop() {
    let top = composite(
        "Top",
        "",
        "sum:F_ADD,IN2=100 seed:SINT2SINT,IN=0 pick:F_SEL,G=TRUE",
        "sum.OUT=pick.IN1 seed.OUT=pick.IN0 pick.OUT=sum.IN1 sum.CNF>pick.REQ",
    );
    assert_eq!(shown(&triggered(&project(Semantics::Queued, &[top]), "sum.REQ sum.REQ"), "sum.OUT"), "-56");
}

#[test]
fn data_types_functions_and_global_constants_work_together() {
    let members = variables("colour:Colour level:Percent=LIMIT_LOW");
    let function = "FUNCTION twice : INT VAR_INPUT x : INT; END_VAR twice := 2 * x; END_FUNCTION";
    let files = [
        ("Colour.dtp", r#"<DataType Name="Colour"><EnumeratedType><EnumeratedValue Name="Red"/><EnumeratedValue Name="Green"/></EnumeratedType></DataType>"#.into()),
        ("Percent.dtp", r#"<DataType Name="Percent"><SubrangeType BaseType="INT"><Subrange LowerLimit="0" UpperLimit="100"/></SubrangeType></DataType>"#.into()),
        ("Lamp.dtp", format!(r#"<DataType Name="Lamp"><StructuredType>{members}</StructuredType></DataType>"#)),
        ("Limits.gcf", format!(r#"<GlobalConstants Name="Limits"><GlobalConstants>{}</GlobalConstants></GlobalConstants>"#, variables("LIMIT_LOW:INT=30"))),
        ("twice.fct", format!(r#"<Function Name="twice">{}<FunctionBody><ST>{function}</ST></FunctionBody></Function>"#, interface("REQ(x) x:INT -> CNF :INT"))),
        ("B.fbt", basic("B", "GO -> lamp:Lamp", "", &["S > T : GO", "T / lamp.colour := Green; lamp.level := twice(lamp.level);", "T > T : GO"])),
    ];
    let project = xml(Semantics::Queued, &files);
    assert_eq!(lint(&project), []);
    let mut run = triggered(&project, "GO");
    assert_eq!(shown(&run, "lamp"), "(colour := Green, level := 60)");
    run.trigger("GO").unwrap();
    assert!(run.step().unwrap_err().to_string().contains("120, which is outside its range 0..100"));
}

/// An application whose blocks are mapped by `mappings`, such as `App.p>D.R`, to the device `D` with this content.
pub fn deployed(application: &str, device: &str, mappings: &str, more: &[(&str, String)]) -> Simulation {
    let mapping = |(from, to)| format!(r#"<Mapping From="{from}" To="{to}"/>"#);
    let mappings: String = mappings.split_whitespace().filter_map(|own| own.split_once('>')).map(mapping).collect();
    let system = format!(
        r#"<System Name="S"><Application Name="App"><FBNetwork>{application}</FBNetwork></Application><Device Name="D" Type="PC">{device}</Device>{mappings}</System>"#
    );
    let mut run = Simulation::new(self::system(&xml(Semantics::Queued, &[&[("S.sys", system)], more].concat())), 0);
    settle(&mut run, 0);
    run
}

pub fn resource(name: &str, instances: &str, wires: &str) -> String {
    format!(r#"<Resource Name="{name}" Type="EMB_RES"><FBNetwork>{}</FBNetwork></Resource>"#, network(instances, wires))
}

#[test]
fn a_wire_that_resources_carry_or_repeat_counts_once() {
    let application = network("p:UINT2UINT,IN=5 c:E_CTU", "p.CNF>c.CU p.OUT=c.PV");
    let here =
        resource("R", "pub:PUBLISH_1,QI=1,ID='a'", "START.COLD>pub.INIT pub.INITO>p.REQ p.CNF>pub.REQ p.OUT=pub.SD_1");
    let there = resource("Q", "sub:SUBSCRIBE_1,QI=1,ID='a'", "START.COLD>sub.INIT sub.IND>c.CU sub.RD_1=c.PV");
    let unlinked = resource("R", "", "START.COLD>p.REQ") + &resource("Q", "", "");
    for device in [here + &there, unlinked] {
        let run = deployed(&application, &device, "App.p>D.R App.c>D.Q", &[]);
        assert_eq!([shown(&run, "c.CV"), shown(&run, "c.PV")], ["1", "5"]);
    }
    let inner = format!(
        r#"<SubApp Name="u">{}<SubAppNetwork>{}</SubAppNetwork></SubApp>"#,
        interface("I"),
        network("c:E_CTU", "I>c.CU")
    );
    let application = inner + &network("p:E_PERMIT,PERMIT=1", "p.EO>u.I");
    let device = resource("R", "u.c:E_CTU", "START.COLD>p.EI p.EO>u.c.CU");
    assert_eq!(shown(&deployed(&application, &device, "App.p>D.R.p App.u.c>D.R.u.c", &[]), "u.c.CV"), "1");
}

#[test]
fn resources_and_devices_give_values_and_start_blocks() {
    let application = network("p:E_PERMIT c:E_CTU", "p.EO>c.CU");
    for (device, mappings) in [
        (resource("R", "", "START.COLD>p.EI true=p.PERMIT"), "App.p>D.R App.c>D.R"),
        (resource("R", "p:E_PERMIT,PERMIT=TRUE", "START.COLD>p.EI"), "App.p>D.R.p App.c>D.R.c"),
        (
            format!("<FBNetwork>{}</FBNetwork>", network("boot:E_RESTART", "boot.COLD>p.EI 1=p.PERMIT")),
            "App.p>D.p App.c>D.c",
        ),
    ] {
        assert_eq!(shown(&deployed(&application, &device, mappings, &[]), "c.CV"), "1", "{device}");
    }
    let own = network("START:E_RESTART p:E_PERMIT c:E_CTU", "START.COLD>p.EI p.EO>c.CU EN=p.PERMIT");
    let own =
        format!(r#"<ResourceType Name="OWN">{}<FBNetwork>{own}</FBNetwork></ResourceType>"#, variables("EN:BOOL"));
    let device = r#"<Resource Name="R" Type="OWN"><Parameter Name="EN" Value="TRUE"/><FBNetwork/></Resource>"#;
    assert_eq!(shown(&deployed("", device, "", &[("OWN.res", own)]), "D.R.c.CV"), "1");
}
