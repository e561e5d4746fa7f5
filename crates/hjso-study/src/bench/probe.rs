//! A measurement in a process of its own, since a process's peak memory only rises.

use std::{env, process::Command};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::workload::Kind;
use crate::Result;
use crate::networks::loops::{Driver, Network};

#[derive(Serialize, Deserialize)]
pub enum Probe {
    Steps { kind: Kind, size: usize, steps: usize },
    LongRun,
    Training { network: Network, driver: Driver },
    Stream { batches: u64 },
    Race { is_sketched: bool, limit: f64 },
}

impl Probe {
    pub fn ask<T: DeserializeOwned>(&self) -> Result<T> {
        let output =
            Command::new(env::current_exe()?).args(["bench", "--probe", &serde_json::to_string(self)?]).output()?;
        if !output.status.success() {
            return Err(format!("a measurement failed: {}", String::from_utf8_lossy(&output.stderr)).into());
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    }
}
