//! Which column holds what, and the units that the file names for them.

use super::Column::{Duration, Position, Skip, Time, Velocity};
use super::heading::Rank;
use super::{
    Assumption, Column, Distance, DurationUnit, Generator, Heading, Headings, Mention, ReadError,
    ReadErrorKind, ReadOptions, Result, Setting, Table, Unit, VelocityUnit, number, quoted,
    vocabulary,
};

const TEAM_254: &[Column] = &[Position, Velocity, Skip, Skip, Skip, Duration];
/// Columns that are surely not a position under a name that we lack.
const NO_POSITION: &str = "acceleration accel acc a jerk j index i n no step point row id note \
                           notes comment label voltage volts current";

const DIRECTIONS: &str = "heading headings yaw";
const OTHER_TIMES: &str =
    "ns nanoseconds us µs μs micros microseconds min minutes hr hrs hour hours";

/// The units that a file names.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Named {
    pub position: Option<Distance>,
    /// The distance in the velocities.
    pub travel: Option<Distance>,
    pub period: Option<VelocityUnit>,
    pub duration: Option<DurationUnit>,
}

impl Named {
    pub(super) fn or(self, other: Self) -> Self {
        Self {
            position: self.position.or(other.position),
            travel: self.travel.or(other.travel),
            period: self.period.or(other.period),
            duration: self.duration.or(other.duration),
        }
    }

    fn of(columns: &[Column], unit_at: impl Fn(usize) -> Option<Unit>) -> Self {
        let unit = |wanted: Column| wanted.among(columns).and_then(&unit_at);
        let velocity = unit(Velocity).unwrap_or_default();
        Self {
            position: unit(Position).and_then(|unit| unit.distance),
            travel: velocity.distance,
            period: velocity.period,
            duration: unit(Duration).or(unit(Time)).and_then(|unit| unit.duration),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Layout {
    /// One for each cell of a row, after the table's margin.
    pub columns: Vec<Column>,
    /// Neither the file nor an option says what the columns hold.
    pub is_guess: bool,
    /// In the header, or beside the numbers.
    pub stated: Named,
    /// In comments and titles. These are often copied from another file, so the data overrules them.
    pub remarked: Named,
    pub mention: Option<Mention>,
    pub is_of_path: bool,
    pub generator: Option<Generator>,
    pub notes: Vec<Assumption>,
}

/// The layouts that a table could have, likeliest first. Those in one list are equally likely.
pub(super) fn candidates(table: &Table, options: &ReadOptions) -> Result<Vec<Vec<Layout>>> {
    let line = table.header.as_ref().map_or(table.row(0).line, |header| header.line);
    let (width, is_timed) = (width(table), options.duration_ms.is_some());
    if let Some(columns) = &options.columns {
        if columns.len() > width {
            let message = format!("{} columns are stated, but it has {width}", columns.len());
            return Err(ReadError::contradiction(message, &[Setting::Columns]).at(line));
        }
        if let Some(fault) = fault(columns, is_timed) {
            let message = format!("the stated columns have {fault}");
            return Err(ReadError::invalid(message, &[Setting::Columns]));
        }
        if options.duration_unit.is_none() {
            require_known_time(table, columns).map_err(|error| error.at(line))?;
        }
        return Ok(vec![vec![Layout::new(table, columns, None)]]);
    }
    let guesses = if table.header.is_some() { Vec::new() } else { guesses(table) };
    let named = match table.names().map(|names| named(table, names, is_timed)) {
        Some(Ok(layouts)) => layouts,
        Some(Err(error)) if guesses.is_empty() || error.kind() == ReadErrorKind::Unsupported => {
            return Err(error.at(table.legend().map_or(line, |legend| legend.line)));
        }
        None if guesses.is_empty() => return Err(unusual(table).at(line)),
        _ => Vec::new(),
    };
    Ok(named.into_iter().map(|layout| vec![layout]).chain(guesses).collect())
}

/// Why a table with no names has none of the usual layouts.
fn unusual(table: &Table) -> ReadError {
    match width(table) {
        ..2 => ReadError::shapeless("a point needs two columns or more"),
        width if width > 4 * table.len().max(3) => ReadError::shapeless(
            "each row looks like a whole column; give each point a row of its own",
        ),
        width => undecided(&format!("there are {width} columns and no header")),
    }
}

fn named(table: &Table, names: &[String], is_timed: bool) -> Result<Vec<Layout>> {
    let headings = Headings::parse(names);
    let columns = headings.columns(table.owner.as_deref());
    let index = |wanted: Column| wanted.among(&columns);
    if headings.is_of_path && index(Position).is_none() && headings.owners().len() < 2 {
        return Err(ReadError::chassis_path("a table of x and y"));
    }
    if let Some(fault) = fault(&columns, is_timed) {
        return Err(undecided(&format!("the header has {fault}")));
    }
    require_known_time(table, &columns)?;
    let may_be_position = |&(at, name): &(usize, &String)| {
        columns[at] == Skip
            && headings.list[at].column == Skip
            && number::is_number(table.row(0).cell(table.margin() + at))
            && !vocabulary::has_word(name, NO_POSITION)
            && !name.is_empty()
    };
    let unknown = names.iter().enumerate().find(may_be_position).map(|(_, name)| quoted(name));
    if let (None, Some(name)) = (index(Position), unknown) {
        return Err(undecided(&format!("the header has no position column, unless it is {name}")));
    }
    let layout = |columns: &[Column]| {
        let is_loose = |at: usize| columns[at] != Skip && !headings.list[at].is_sure();
        let by_header =
            (0..columns.len()).any(is_loose).then(|| ", going by the header".to_owned());
        let by_legend = table.legend().map(|legend| format!(", going by line {}", legend.line));
        Layout::new(table, columns, by_legend.or(by_header).as_deref())
    };
    // A column headed "seconds" may hold times as well as durations.
    let is_unnamed = |&at: &usize| {
        let is_name = |word: &String| vocabulary::name(word).is_some();
        headings.list[at].rank != Rank::Name && !vocabulary::words(&names[at]).iter().any(is_name)
    };
    let Some(at) = index(Duration).filter(is_unnamed).filter(|&at| rises(table, at)) else {
        return Ok(vec![layout(&columns)]);
    };
    let mut as_times = columns.clone();
    as_times[at] = Time;
    let can_be_checked = index(Position).is_some() && index(Velocity).is_some();
    let as_durations =
        (can_be_checked && value(table, 0, at) != Some(0.0)).then(|| layout(&columns));
    Ok(as_durations.into_iter().chain([layout(&as_times)]).collect())
}

/// Such times would pass for seconds or milliseconds, and so play at the wrong speed.
fn require_known_time(table: &Table, columns: &[Column]) -> Result<()> {
    let names = table.names().into_iter().flatten();
    let mut times = names.zip(columns).filter(|(_, it)| matches!(it, Time | Duration));
    let unknown = times.find(|(name, _)| {
        vocabulary::has_word(name, OTHER_TIMES)
            && Heading::parse(name).unit.duration != Some(DurationUnit::Minutes)
    });
    let advice = "is in neither seconds nor milliseconds; convert its numbers to one of those";
    let refusal = |name| ReadError::unsupported(format!("{} {advice}", quoted(name)));
    unknown.map_or(Ok(()), |(name, _)| Err(refusal(name)))
}

fn guesses(table: &Table) -> Vec<Vec<Layout>> {
    let guess =
        |columns: &&[Column]| Layout { is_guess: true, ..Layout::new(table, columns, Some("")) };
    // Words and blanks at the end of a wide row are notes.
    let is_note = |at: &usize| *at >= 4 && value(table, 0, *at).is_none();
    let notes = (0..width(table)).rev().take(16).take_while(is_note).count();
    let usual: &[&[Column]] = match width(table) - notes {
        _ if table.generator == Some(Generator::Team254) => return vec![vec![guess(&TEAM_254)]],
        2 => return vec![vec![guess(&&[Position, Velocity][..])]],
        3 => &[&[Position, Velocity, Duration]],
        4 => &[&[Position, Velocity, Duration, Skip], &[Position, Velocity, Skip, Duration]],
        _ => return Vec::new(),
    };
    // A column of 0, 1, 2 counts the rows.
    let is_time =
        |at| rises(table, at) && value(table, 2, at) != value(table, 1, at).map(|t| t + 1.0);
    let first = is_time(0).then(|| vec![guess(&&[Time, Position, Velocity][..])]);
    let third = is_time(2).then(|| vec![guess(&&[Position, Velocity, Time][..])]);
    [Some(usual.iter().map(guess).collect()), first, third].into_iter().flatten().collect()
}

impl Layout {
    /// Columns that have a `basis` are reported as an assumption, with those words.
    fn new(table: &Table, leading: &[Column], basis: Option<&str>) -> Self {
        let mut columns = leading.to_vec();
        columns.resize(width(table), Skip);
        let names = table.names().unwrap_or_default();
        let first = table.row(0);
        let beside = Named::of(&columns, |at| {
            let unit = number::unit_beside(first.cell(table.margin() + at))?;
            Unit::of(columns[at], &vocabulary::letters(unit))
        });
        let headed = Named::of(&columns, |at| Some(Heading::parse(names.get(at)?).unit));
        let velocity = table.remarks.velocity.unwrap_or_default();
        let in_prose =
            Named { travel: velocity.distance, period: velocity.period, ..Named::default() };
        let (stated, remarked) = match table.legend() {
            None => (beside.or(headed), in_prose),
            Some(_) => (beside, headed.or(in_prose)),
        };
        let in_legend = table.legend().zip(headed.position).and_then(|(legend, distance)| {
            let word = names[Position.among(&columns)?].clone();
            Some(Mention { line: legend.line, word, distance, is_direct: true })
        });
        let mention = in_legend.or(table.remarks.mention.clone());
        let position = mention.as_ref().filter(|m| m.is_direct).map(|mention| mention.distance);
        let mut notes = Vec::from_iter(column_note(&columns, names, basis));
        if table.generator.is_some() || names.iter().any(|it| vocabulary::has_word(it, DIRECTIONS))
        {
            let text = "its headings are not used, so nothing corrects the direction of travel";
            notes.push(Assumption::new(text));
        }
        let (remarked, generator) = (Named { position, ..remarked }, table.generator);
        let is_of_path = Headings::parse(names).is_of_path;
        Self { columns, is_guess: false, stated, remarked, mention, is_of_path, generator, notes }
    }

    pub(super) fn has(&self, column: Column) -> bool {
        self.columns.contains(&column)
    }

    pub(super) fn is_timed(&self) -> bool {
        self.has(Duration) || self.has(Time)
    }
}

/// Lists the columns if they are in doubt, and otherwise those that are not read.
fn column_note(columns: &[Column], names: &[String], basis: Option<&str>) -> Option<Assumption> {
    if let Some(basis) = basis {
        let list = Vec::from_iter(columns.iter().map(Column::to_string)).join(", ");
        let text = format!("the columns are {list}{basis}");
        return Some(Assumption { text, settings: &[Setting::Columns] });
    }
    let name = |at: usize| match names.get(at) {
        Some(name) if !name.is_empty() => quoted(name),
        _ => format!("number {}", at + 1),
    };
    let list = Vec::from_iter((0..columns.len()).filter(|&at| columns[at] == Skip).map(name));
    (!list.is_empty()).then(|| Assumption::new(format!("columns passed over: {}", list.join(", "))))
}

fn width(table: &Table) -> usize {
    let whole = table.header.as_ref().map_or(table.row(0).width(), |header| header.names.len());
    whole.saturating_sub(table.margin())
}

fn value(table: &Table, row: usize, column: usize) -> Option<f64> {
    number::parse_either(table.row(row).cell(table.margin() + column))
}

/// Whether a column goes on rising, as times do.
fn rises(table: &Table, column: usize) -> bool {
    let values: Vec<_> = (0..table.len().min(50)).map(|row| value(table, row, column)).collect();
    let steps_up = values.windows(2).filter(|pair| pair[0] < pair[1]).count();
    values.len() > 2 && values.is_sorted() && 2 * steps_up >= values.len()
}

fn undecided(cause: &str) -> ReadError {
    ReadError::undecided(format!("{cause}; state the columns"), &[Setting::Columns])
}

/// What keeps these columns from making a profile. A stated duration `is_timed` too.
fn fault(columns: &[Column], is_timed: bool) -> Option<String> {
    let has = |column| columns.contains(&column);
    let is_timed = is_timed || has(Duration) || has(Time);
    let mut seen = std::collections::HashSet::new();
    let twice = columns.iter().find(|&&column| column != Skip && !seen.insert(column));
    Some(match (has(Position), has(Velocity)) {
        (false, false) => "no position or velocity column".into(),
        (true, false) if !is_timed => "no velocity, time or duration column".into(),
        (false, true) if !is_timed => "no position, time or duration column".into(),
        _ if has(Duration) && has(Time) => "both a duration and a time column".into(),
        _ => format!("more than one {} column", twice?),
    })
}
