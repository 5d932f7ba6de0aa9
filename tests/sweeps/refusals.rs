//! A sweep or a plot that makes no sense is refused, with nothing written.

use crate::support::refusal;

#[test]
fn each_mistake_is_named() {
    let (erlang, qos) = ("erlang --servers 5", "obs qos --channels 2 --rates 1,1 --offsets 0,1");
    let (repair, port) = ("ctmc examples/repair.sm --const machines=2", "obs blocking-time --wavelengths 2");
    for (command, flags, words) in [
        (erlang, "--sweep load", "NAME=FROM:TO:COUNT"),
        (erlang, "--sweep load=1:2", "NAME=FROM:TO:COUNT"),
        (erlang, "--sweep load=1,,2", "a value is missing"),
        (erlang, "--sweep load=1:2:0.1", "COUNT is '0.1'"),
        (erlang, "--sweep load=1:2:1", "COUNT is '1'"),
        (erlang, "--sweep load=1:2:99999999999", "to 1000000"),
        (erlang, "--sweep load=0,5:2:3", "'0,5' is not a finite number"),
        (erlang, "--sweep load=1:inf:3", "'inf' is not a finite number"),
        (erlang, "--sweep load=0:2:3:log", "above 0"),
        (erlang, "--sweep lode=1:2:3", "one of servers, load"),
        (erlang, "--sweep load=1,2 --sweep load=3", "given twice"),
        (erlang, "--sweep load=1:2:2000 --sweep servers=1:2000:2000", "4000000 points"),
        (erlang, "--sweep load=1,2 --blocking 0.1", "exactly two"),
        (erlang, "--sweep load=1,2 --show loss", "one of blocking"),
        (erlang, "--sweep load=1,2 --plot loss.png", "must end in .svg"),
        (erlang, "--sweep load=1,2 --plot no/such/folder.svg", "no folder no/such"),
        (erlang, "--load 1 --show blocking", "--show needs"),
        ("obs segmentation", "--sweep load=1,2", "--wavelengths"),
        ("obs segmentation", "--sweep load=1,2 --wavelenghts 2", "--wavelenghts"),
        (qos, "--sweep rates=1,2", "rates.scale"),
        (qos, "--sweep rates.3=1,2", "--rates has 2 values"),
        (qos, "--sweep mean-lengths.1=1,2", "give --mean-lengths too"),
        (port, "--sweep burst.mean=1,2", "give --burst too"),
        (port, "--burst exp:mean=1 --sweep burst=1,2", "burst.mean"),
        (repair, "--sweep mashines=1,2", "--sweep mashines"),
        (repair, "--sweep machines=1,2 --export chain.tra", "--export"),
        ("ctmc missing.sm", "--sweep n=1,2", "missing.sm"),
        ("invert 1/(s+1) --at 1", "--sweep a=1,2", "--sweep a"),
        ("bench examples/repair.sm", "--sweep machines=1,2", "--sweep"),
    ] {
        let message = refusal(&format!("{command} {flags}"), 2);
        assert!(message.contains(words), "{command} {flags}: {message}");
    }
}
