//! Demands from a CSV file: a list of pairs, or a matrix with a row for each source.

use foldhash::{HashMap, HashSet};

use super::source::{Place, Source};
use super::topology::{Demand, Topology, plain_spaces};
use crate::formats::Error;
use crate::formats::error::quoted;
use crate::formats::sheet::{Row, Sheet};

/// The words that mark the columns of a list.
const SOURCE: [&str; 6] = ["source", "from", "src", "origin", "orig", "s"];
const TARGET: [&str; 7] = ["target", "to", "dst", "dest", "destination", "sink", "t"];
const LOAD: [&str; 8] = ["load", "erlangs", "erlang", "demand", "traffic", "value", "volume", "demandvalue"];
const CIRCUITS: [&str; 2] = ["circuits", "wavelengths"];
const NAME: [&str; 3] = ["name", "id", "route"];
/// What stands for no demand in a matrix.
const NOTHING: [&str; 4] = ["", "-", "\u{2013}", "\u{2014}"];

/// Where a list has what.
struct Columns {
    ends: [usize; 2],
    load: usize,
    circuits: Option<usize>,
    name: Option<usize>,
    width: usize,
}

/// The ways to name nodes, in order of preference: names and ids as written, then in any case.
/// A spelling that fits several nodes has `None`.
struct Spellings([HashMap<String, Option<usize>>; 4]);

struct Reader<'a> {
    source: Source<'a>,
    sheet: Sheet<'a>,
    spellings: Spellings,
    nodes: usize,
}

pub(super) fn parse(source: Source, topology: &Topology) -> Result<Vec<Demand>, Error> {
    let sheet = Sheet::new(source.path, source.text);
    let mut rows = sheet.rows().collect::<Result<Vec<_>, _>>()?;
    // A spreadsheet's table need not start in its first column.
    let margin = rows.iter().filter_map(|row| row.cells.iter().position(|cell| !cell.is_empty())).min().unwrap_or(0);
    rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
    let demands =
        Reader { source, sheet, spellings: Spellings::new(topology), nodes: topology.nodes.len() }.read(&rows)?;
    if demands.is_empty() {
        let expected = "rows of source, target and load, or a matrix with the nodes' names above and beside it";
        return Err(source.error(Place::File, format!("it has no demands; expected {expected}")));
    }
    Ok(demands)
}

fn cell(row: &Row, column: usize) -> &str {
    row.cells.get(column).map_or("", String::as_str)
}

/// Whether a cell could stand in the body of a matrix.
fn is_entry(cell: &str) -> bool {
    NOTHING.contains(&cell) || Sheet::looks_numeric(cell)
}

impl Spellings {
    fn new(topology: &Topology) -> Self {
        let (names, ids) = (topology.names(), topology.nodes.iter().map(|node| node.id.clone()).collect::<Vec<_>>());
        Self(std::array::from_fn(|way| {
            let mut numbers = HashMap::default();
            for (node, text) in [&names, &ids][way % 2].iter().enumerate() {
                numbers.entry(Self::spelt(way, text)).and_modify(|node| *node = None).or_insert(Some(node));
            }
            numbers
        }))
    }

    fn spelt(way: usize, text: &str) -> String {
        if way < 2 { text.to_owned() } else { plain_spaces(text).to_lowercase() }
    }

    fn find(&self, way: usize, text: &str) -> Option<usize> {
        *self.0[way].get(&Self::spelt(way, text))?
    }

    /// Whether most of `cells` name nodes, all in one way.
    fn knows_most(&self, cells: &[String]) -> bool {
        (0..self.0.len()).any(|way| 2 * cells.iter().filter_map(|cell| self.find(way, cell)).count() > cells.len())
    }

    fn knows(&self, text: &str) -> bool {
        (0..self.0.len()).any(|way| self.find(way, text).is_some())
    }
}

impl Columns {
    const PLAIN: Self = Self { ends: [0, 1], load: 2, circuits: None, name: None, width: 3 };

    /// From a header such as "Source node, Target node, Load (Erl)". An unmarked load is the one
    /// column that is left.
    fn of_header(row: &Row) -> Option<Self> {
        let lower: Vec<String> = row.cells.iter().map(|cell| cell.to_lowercase()).collect();
        let mut free: Vec<usize> = (0..lower.len()).collect();
        let mut take = |keys: &[&str]| {
            let marked = |key: &&str, column: usize| {
                lower[column].split(|letter: char| !letter.is_alphabetic()).any(|word| word == *key)
            };
            let position = keys.iter().find_map(|key| free.iter().position(|&column| marked(key, column)))?;
            Some(free.remove(position))
        };
        let ends = [take(&SOURCE)?, take(&TARGET)?];
        let (name, load, circuits) = (take(&NAME), take(&LOAD), take(&CIRCUITS));
        free.retain(|&column| !lower[column].is_empty());
        let load = load.or(if let [only] = free[..] { Some(only) } else { None })?;
        Some(Self { ends, load, circuits, name, width: lower.len() })
    }
}

impl Reader<'_> {
    /// Rows are titles until one shows the layout.
    fn read(&self, rows: &[Row]) -> Result<Vec<Demand>, Error> {
        for (index, row) in rows.iter().enumerate() {
            let (from_here, below) = (&rows[index..], self.without_units(&rows[index + 1..]));
            let is_node = |text: &String| self.spellings.knows(text);
            let (first, others) = (&row.cells[0], &row.cells[1..]);
            let has_numbers = row.cells.iter().any(|cell| Sheet::looks_numeric(cell));
            let mostly_nodes = self.spellings.knows_most(others);
            if mostly_nodes && !is_node(first) && !Sheet::looks_numeric(first) && !below.is_empty() {
                return self.matrix(row, 1, below);
            } else if mostly_nodes && !has_numbers && below.first().is_some_and(|row| is_entry(cell(row, 1))) {
                return self.matrix(row, 0, below);
            } else if let Some(columns) = Columns::of_header(row).filter(|_| !has_numbers) {
                return self.list(&columns, below);
            } else if self.is_bare_matrix(from_here) {
                return self.bare_matrix(from_here);
            } else if row.cells.len() > 2 && has_numbers || row.cells.len() > 1 && is_node(first) && is_node(&others[0])
            {
                return self.list(&Columns::PLAIN, from_here);
            }
        }
        Ok(Vec::new())
    }

    /// The rows below a header may start with one of units: words, but no node.
    fn without_units<'r>(&self, rows: &'r [Row]) -> &'r [Row] {
        let is_unit = |cell: &String| !Sheet::looks_numeric(cell) && !self.spellings.knows(cell);
        match rows {
            [first, rest @ ..] if first.cells[0].is_empty() && first.cells.iter().all(is_unit) => rest,
            _ => rows,
        }
    }

    fn error(&self, row: &Row, message: impl ToString) -> Error {
        self.source.error(Place::Line(row.line), message)
    }

    /// The nodes in these `(row, column)`. The whole file must name them in one way, since one node's
    /// name can be another's id.
    fn resolve<'r>(&self, cells: impl Iterator<Item = (&'r Row, usize)> + Clone) -> Result<Vec<usize>, Error> {
        let in_way = |way| cells.clone().map(|(row, column)| self.spellings.find(way, cell(row, column))).collect();
        if let Some(nodes) = (0..self.spellings.0.len()).find_map(in_way) {
            return Ok(nodes);
        }
        Err(match cells.clone().find(|&(row, column)| !self.spellings.knows(cell(row, column))) {
            Some((row, column)) if cell(row, column).is_empty() => {
                self.error(row, format!("column {} names no node", column + 1))
            }
            Some((row, column)) => self.error(row, format!("the network has no node {}", quoted(cell(row, column)))),
            None => self.source.error(Place::File, "it gives some nodes by name and others by id; keep to one"),
        })
    }

    fn load(&self, row: &Row, column: usize) -> Result<f64, Error> {
        match self.sheet.number(row, column, "the load")? {
            load if load < 0.0 => Err(self.error(row, format!("the load is {load}; it must not be negative"))),
            load => Ok(load),
        }
    }

    fn require_width(&self, row: &Row, width: usize) -> Result<(), Error> {
        if row.cells.len() <= width {
            return Ok(());
        }
        let causes = "name every column in a header, and quote decimal commas or separate with semicolons";
        Err(self.error(row, format!("it has {} cells where {width} are expected; {causes}", row.cells.len())))
    }

    fn list(&self, columns: &Columns, rows: &[Row]) -> Result<Vec<Demand>, Error> {
        rows.iter().try_for_each(|row| self.require_width(row, columns.width))?;
        let nodes = self.resolve(rows.iter().flat_map(|row| columns.ends.map(|column| (row, column))))?;
        let demand = |(row, ends): (&Row, &[usize])| {
            let given = |column: Option<usize>| column.filter(|&column| !cell(row, column).is_empty());
            let circuits =
                given(columns.circuits).map_or(Ok(1.0), |column| self.sheet.number(row, column, "the circuits"))?;
            let circuits =
                super::circuits("the number of circuits", circuits).map_err(|message| self.error(row, message))?;
            if circuits == 0 {
                return Err(self.error(row, "the number of circuits is 0; it must be at least 1"));
            }
            let name = given(columns.name).map(|column| cell(row, column).to_owned());
            Ok(Demand {
                name,
                circuits,
                ..Demand::new([ends[0], ends[1]], self.load(row, columns.load)?, Place::Line(row.line))
            })
        };
        rows.iter().zip(nodes.chunks_exact(2)).map(demand).collect()
    }

    /// The targets stand in `header` from column `first` on, and each row starts with its source.
    fn matrix(&self, header: &Row, first: usize, rows: &[Row]) -> Result<Vec<Demand>, Error> {
        let width = header.cells.len() - first;
        // Under a header with no corner, the rows may go without names too.
        let named = first == 1 || rows.iter().any(|row| !is_entry(cell(row, 0)));
        let cells = (first..header.cells.len()).map(|column| (header, column));
        let nodes = self.resolve(cells.chain(rows.iter().filter(|_| named).map(|row| (row, 0))))?;
        let (targets, sources) = nodes.split_at(width);
        if !named && rows.len() != width {
            return Err(
                self.error(header, format!("it names {width} nodes, but {} rows without names follow", rows.len()))
            );
        }
        let mut seen = HashSet::default();
        if let Some(column) = targets.iter().position(|node| !seen.insert((true, node))) {
            return Err(self.error(header, format!("node {} has two columns", quoted(cell(header, first + column)))));
        }
        if let Some((row, _)) = rows.iter().zip(sources).find(|&(_, node)| !seen.insert((false, node))) {
            return Err(self.error(row, format!("node {} has two rows", quoted(cell(row, 0)))));
        }
        self.entries(rows, usize::from(named), if named { sources } else { targets }, targets)
    }

    /// Numbers alone, in a square of the network's size. With three nodes that could also be a list,
    /// which is told by a diagonal that is not zero.
    fn is_bare_matrix(&self, rows: &[Row]) -> bool {
        let is_zero = |(index, row)| NOTHING.contains(&cell(row, index)) || self.load(row, index) == Ok(0.0);
        rows.len() == self.nodes
            && rows.iter().map(|row| row.cells.len()).max() == Some(self.nodes)
            && rows.iter().all(|row| row.cells.iter().all(|cell| is_entry(cell)))
            && (self.nodes != Columns::PLAIN.width || rows.iter().enumerate().all(is_zero))
    }

    fn bare_matrix(&self, rows: &[Row]) -> Result<Vec<Demand>, Error> {
        let nodes: Vec<usize> = (0..self.nodes).collect();
        self.entries(rows, 0, &nodes, &nodes)
    }

    /// A demand for each entry above 0, from column `first` on.
    fn entries(&self, rows: &[Row], first: usize, sources: &[usize], targets: &[usize]) -> Result<Vec<Demand>, Error> {
        let mut demands = Vec::new();
        for (row, &from) in rows.iter().zip(sources) {
            self.require_width(row, first + targets.len())?;
            for (column, &to) in (first..row.cells.len()).zip(targets) {
                let load = if NOTHING.contains(&cell(row, column)) { 0.0 } else { self.load(row, column)? };
                demands.extend((load > 0.0).then(|| Demand::new([from, to], load, Place::Line(row.line))));
            }
        }
        Ok(demands)
    }
}
