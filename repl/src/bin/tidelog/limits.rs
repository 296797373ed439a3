//! The options that set limits.

use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use tidelog::{Limits, Options};

use crate::allocator;

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct LimitArguments {
    /// Rounds of one recursion [default: 250000]
    #[arg(long, value_name = "N")]
    max_rounds: Option<u32>,
    /// Values of one range [default: 100000000]
    #[arg(long, value_name = "N")]
    max_range: Option<u64>,
    /// Memory of the process, such as 500MB or 4GiB [default: half of all]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,
    /// Time of one run, step or query [default: no limit]
    #[arg(long, value_name = "N", value_parser = seconds)]
    max_seconds: Option<Duration>,
    /// Statements that one expands to [default: 100000; 4096 for a Scallop rule]
    #[arg(long, value_name = "N")]
    max_expansion: Option<usize>,
    /// Levels of nesting, at most 2000 [default: 32 to 500, by what is nested]
    #[arg(long, value_name = "N", value_parser = up_to(Limits::DEEPEST))]
    max_depth: Option<usize>,
    /// Conjuncts of a rule, at most 10000 [default: 1000; 100 for a Style header]
    #[arg(long, value_name = "N", value_parser = up_to(Limits::MOST_CONJUNCTS))]
    max_conjuncts: Option<usize>,
    /// Steps of a Collins call or delivery, and items of a value [default: 50000000]
    #[arg(long, value_name = "N")]
    max_steps: Option<usize>,
    /// Nested Collins calls [default: 100000]
    #[arg(long, value_name = "N")]
    max_calls: Option<usize>,
    /// Collins messages that one causes at once [default: 1000000; 100000 for one instance]
    #[arg(long, value_name = "N")]
    max_messages: Option<usize>,
    /// Collins messages in one chain [default: 2500]
    #[arg(long, value_name = "N")]
    max_chain: Option<usize>,
}

impl LimitArguments {
    /// Lifts the limits on rounds and ranges that are not set. Soufflé's programs count to millions by recursion.
    pub fn lift_for_counting(&mut self) {
        self.max_rounds.get_or_insert(u32::MAX);
        self.max_range.get_or_insert(u64::MAX);
    }

    /// Those that belong to a program.
    pub fn limits(&self) -> Limits {
        let limits = self.max_expansion.into_iter().fold(Limits::default(), Limits::max_expansion);
        let limits = self.max_depth.into_iter().fold(limits, Limits::max_depth);
        let limits = self.max_conjuncts.into_iter().fold(limits, Limits::max_conjuncts);
        let limits = self.max_steps.into_iter().fold(limits, Limits::max_steps);
        let limits = self.max_calls.into_iter().fold(limits, Limits::max_calls);
        let limits = self.max_messages.into_iter().fold(limits, Limits::max_messages);
        self.max_chain.into_iter().fold(limits, Limits::max_chain)
    }

    /// Those that belong to an evaluation. It also fits the allocator to the limit on memory.
    pub fn options(&self) -> Options {
        self.max_memory.into_iter().for_each(allocator::fit);
        let options = self.max_rounds.into_iter().fold(Options::default(), Options::max_rounds);
        let options = self.max_range.into_iter().fold(options, Options::max_range);
        let options = self.max_memory.into_iter().fold(options, Options::max_memory);
        self.max_seconds.into_iter().fold(options, Options::max_time)
    }
}

fn up_to(most: usize) -> RangedU64ValueParser<usize> {
    (1..=most as u64).into()
}

/// A bare number is refused, since few who write `500` mean bytes.
fn size(text: &str) -> Result<usize, &'static str> {
    let size =
        text.parse::<bytesize::ByteSize>().ok().filter(|_| text.ends_with(char::is_alphabetic));
    size.and_then(|size| size.as_u64().try_into().ok())
        .ok_or("expected a size with its unit, such as 500MB or 4GiB")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a positive number of seconds")
}
