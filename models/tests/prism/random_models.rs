//! Random models against a plain interpreter that has no tables, masks or packing.

use std::collections::{BTreeMap, BTreeSet};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{build, states};

const ACTIONS: [&str; 4] = ["", "a", "b", "c"];
const VARIABLES_PER_MODULE: usize = 2;

type State = Vec<i64>;

/// Variables move between `low` and `low + 2`, in a declared range that may be far wider.
struct Variable {
    low: i64,
    declared_high: i64,
}

struct Command {
    module: usize,
    action: usize,
    /// `v[i] + v[j] != sum`.
    test: (usize, usize, i64),
    /// The rate is `1 + v[i] - low`.
    rate_from: usize,
    changed: usize,
    change: Change,
}

#[derive(Clone, Copy)]
enum Change {
    Up,
    Down,
    Reset,
    Copy(usize),
}

struct Program {
    variables: Vec<Variable>,
    commands: Vec<Command>,
}

impl Program {
    fn random(random: &mut Random) -> Self {
        let modules = random.random_range(1..=3);
        let count = VARIABLES_PER_MODULE * modules;
        let variable = |_| {
            let low = random.random_range(-2..=1);
            Variable { low, declared_high: low + [2, 2, 9, 5000, 1 << 40][random.random_range(0..5)] }
        };
        let variables: Vec<_> = (0..count).map(variable).collect();
        let length = [6, 15, 150][random.random_range(0..3)];
        let command = |_| {
            let [i, j, rate_from, changed, copied] = [(); 5].map(|()| random.random_range(0..count));
            Command {
                module: changed / VARIABLES_PER_MODULE,
                action: random.random_range(0..ACTIONS.len() + 2).saturating_sub(2),
                test: (i, j, variables[i].low + variables[j].low + random.random_range(0..4)),
                rate_from,
                changed,
                change: [Change::Up, Change::Up, Change::Down, Change::Reset, Change::Copy(copied)]
                    [random.random_range(0..5)],
            }
        };
        Self { commands: (0..length).map(command).collect(), variables }
    }

    fn text(&self) -> String {
        let mut text = "ctmc\n".to_owned();
        for (module, own) in self.variables.chunks(VARIABLES_PER_MODULE).enumerate() {
            text += &format!("module m{module}\n");
            for (number, Variable { low, declared_high }) in (module * VARIABLES_PER_MODULE..).zip(own) {
                text += &format!("v{number} : [{low}..{declared_high}];\n");
            }
            for command in self.commands.iter().filter(|command| command.module == module) {
                let &Command { action, test: (i, j, sum), rate_from, changed: v, .. } = command;
                let low = self.variables[v].low;
                let (guard, value) = match command.change {
                    Change::Up => (format!("v{v}<{}", low + 2), format!("v{v}+1")),
                    Change::Down => (format!("v{v}>{low}"), format!("v{v}-1")),
                    Change::Reset => ("true".to_owned(), low.to_string()),
                    Change::Copy(from) => ("true".to_owned(), format!("v{from}+{}", low - self.variables[from].low)),
                };
                let rate = format!("1+v{rate_from}-{}", self.variables[rate_from].low);
                text += &format!("[{}] {guard} & v{i}+v{j}!={sum} -> {rate} : (v{v}'={value});\n", ACTIONS[action]);
            }
            text += "endmodule\n";
        }
        text
    }

    /// The command's rate and the new value of its variable, if it is enabled.
    fn fire(&self, command: &Command, state: &State) -> Option<(f64, i64)> {
        let offset = |variable: usize| state[variable] - self.variables[variable].low;
        let moved = match command.change {
            Change::Up => offset(command.changed) + 1,
            Change::Down => offset(command.changed) - 1,
            Change::Reset => 0,
            Change::Copy(from) => offset(from),
        };
        let (i, j, sum) = command.test;
        ((0..=2).contains(&moved) && state[i] + state[j] != sum)
            .then(|| ((1 + offset(command.rate_from)) as f64, self.variables[command.changed].low + moved))
    }

    fn successors(&self, state: &State) -> BTreeMap<State, f64> {
        let mut successors = BTreeMap::new();
        for action in 0..ACTIONS.len() {
            // Commands without an action are alternatives, as if they were in one module.
            let party = |command: &Command| if action == 0 { 0 } else { command.module };
            let commands = || self.commands.iter().filter(|command| command.action == action);
            let parties: BTreeSet<_> = commands().map(party).collect();
            let mut partial = BTreeMap::from_iter((!parties.is_empty()).then(|| (state.clone(), 1.0)));
            for &moving in &parties {
                for (target, rate) in std::mem::take(&mut partial) {
                    for command in commands().filter(|command| party(command) == moving) {
                        if let Some((factor, value)) = self.fire(command, state) {
                            let mut target = target.clone();
                            target[command.changed] = value;
                            *partial.entry(target).or_default() += rate * factor;
                        }
                    }
                }
            }
            partial.into_iter().for_each(|(target, rate)| *successors.entry(target).or_default() += rate);
        }
        successors
    }
}

#[test]
fn the_built_chain_is_the_interpreted_one() {
    let (mut random, mut total) = (Random::seed_from_u64(6), 0);
    for _ in 0..60 {
        let program = Program::random(&mut random);
        let mut expected = BTreeMap::new();
        let mut open = vec![program.variables.iter().map(|variable| variable.low).collect::<State>()];
        while let Some(state) = open.pop() {
            expected.entry(state).or_insert_with_key(|state| {
                let successors = program.successors(state);
                open.extend(successors.keys().cloned());
                successors
            });
        }
        let chain = build(&program.text());
        let found = states(&chain);
        assert!(found.iter().eq(expected.keys()), "{}", program.text());
        let compared = chain.listed().visit_rows(|state, row| {
            let row: BTreeMap<_, _> = row.iter().map(|&(target, rate)| (found[target].clone(), rate)).collect();
            if row == expected[&found[state]] { Ok(()) } else { Err(state) }
        });
        assert_eq!(compared, Ok(()), "{}", program.text());
        total += found.len();
    }
    assert!(total > 3000, "the models are too small to test much: {total} states");
}
