//! What all commands share: checkpoints, signals, streams, usage and stored formats.

#![cfg(unix)]

mod checkpoints;
mod folder;
mod formats;
mod job;
mod stopping;
mod streams;
mod usage;

/// Makes a test for each command out of each function that takes a [`job::Job`].
macro_rules! for_each_command {
    ($($check:ident),* $(,)?) => {$(
        mod $check {
            $crate::shell::for_each_command!(@tests $check: eigen fit bsde);
        }
    )*};
    (@tests $check:ident: $($command:ident)*) => {$(
        #[test]
        fn $command() {
            super::$check(&$crate::shell::job::Job::$command());
        }
    )*};
}
use for_each_command;
