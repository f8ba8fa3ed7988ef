//! The attributes that all results and checkpoints have.

use klover_campaign::human;
use klover_formats::Record;

use super::field::{Stage, Visit};
use super::work::{Setback, Work};
use crate::campaign::{Measurement, Parameters};

impl Visit<'_> {
    /// All but the cost, which is added as the file is written.
    pub fn record(
        &self,
        format: &str,
        group: &str,
        work: &Work,
        parameters: &Parameters,
        stage: Option<&Stage>,
    ) -> Record {
        let session = self.job.session;
        let mut record = Record::new(format, &self.job.input_json, group);
        record.set("parameters", parameters.to_string());
        record.set("gauge_file", self.field.to_string());
        record.set("gauge_checksum", work.checksum.as_str());
        record.set("checksum_ignored", self.checksum_ignored);
        record.set("plaquette", self.plaquette);
        record.set("plaquette_smeared", stage.map_or(self.plaquette, |stage| stage.plaquette_smeared));
        for (name, section, key) in
            [("kernel", "operator", "kernel"), ("sign", "sign", "kind"), ("form", "sign", "form")]
        {
            if let Some(text) = parameters.get(section, key).as_str() {
                record.set(name, text);
            }
        }
        if let Some(order) = parameters.get("sign", "order").as_i64() {
            record.set("order", order);
        }
        match work.task.measurement {
            Measurement::Propagator { mass, .. } => _ = record.set("mass", mass),
            Measurement::MassPair { masses, .. } => _ = record.set("masses", masses.to_vec()),
            _ => {}
        }
        if let Some(kind) = parameters.get("propagator", "source").as_str() {
            let (source, position) = work.source();
            record.set("source", kind);
            record.set("position", position.map(|x| x as i64).to_vec());
            if let Some(hit) = source.hit {
                record.set("hit", hit);
            }
            if source.steps > 0 {
                record.set("quark_smearing_steps", source.steps);
            }
        }
        record.set("ranks", session.comm.size());
        record.set("threads", session.workers.count());
        record.set("simd", self.job.simd.name());
        record
    }

    /// The start of a result's record.
    pub fn result(&self, work: &Work, parameters: &Parameters, stage: Option<&Stage>) -> Record {
        let measurement = work.task.measurement.name();
        let mut record = self.record(crate::campaign::RESULT, measurement, work, parameters, stage);
        record.set("measurement", measurement);
        record
    }

    /// Stores a result, and logs it with a few words on the `outcome`.
    pub fn finish(
        &self,
        work: &Work,
        record: Record,
        fields: &[klover_formats::Lattice],
        outcome: &str,
    ) -> Result<(), Setback> {
        self.job.publish(work, self.space.domain(), record, fields)?;
        self.log_done(work, outcome);
        Ok(())
    }

    pub fn log_done(&self, work: &Work, outcome: &str) {
        let cost = work.cost();
        let time = human::duration(std::time::Duration::from_secs_f64(cost.seconds));
        let (seconds, core_hours, kernel_applications) =
            (cost.seconds, cost.core_hours, cost.kernel_applications);
        tracing::info!(
            seconds,
            core_hours,
            kernel_applications,
            "{}: {}: {outcome}; {time}, {kernel_applications} kernel applications",
            self.field.name(),
            work.task
        );
    }
}
