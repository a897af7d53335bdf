//! Changes the pipeline of a switch that is forwarding: stage, fill, read back, move state, commit.
//!
//! A staged pipeline cannot be told from a live one, nor be abandoned, and a commit wipes the
//! registers. So a [`Journal`] is stored first, from which anyone can finish the change.

mod cookie;
mod counters;

use futures::future::BoxFuture;
use p4weave_linker::Interface;
use p4weave_linker::interface::{Command, RegisterInfo};
use p4weave_model::SwitchName;
use p4weave_p4runtime::content::{Change, Delta, Key};
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::v1::{ForwardingPipelineConfig, forwarding_pipeline_config::Cookie};
use p4weave_planner::Rendering;
use serde::{Deserialize, Serialize};
use tonic::Code;

pub(crate) use self::cookie::cookie;
use crate::error::{Fault, Result};
use crate::inbox::Held;
use crate::writes::replicates;
use crate::{Cells, Device, News, blocking};

/// How often registers are read in the hope that packets already past the hold have finished.
const READS: usize = 4;

/// Where journals outlive the process.
pub trait Vault: Send + Sync + 'static {
    fn load<'a>(&'a self, switch: &'a SwitchName)
    -> BoxFuture<'a, Result<Option<Journal>, String>>;

    fn save<'a>(
        &'a self,
        switch: &'a SwitchName,
        journal: Option<&'a Journal>,
    ) -> BoxFuture<'a, Result<(), String>>;
}

/// A change of pipeline that has begun. The old pipeline is named by its cookie.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Journal {
    from: u64,
    counters: Vec<counters::Count>,
    /// The old pipeline's groups and sessions, which outlive it.
    orphans: Vec<Key>,
    /// What the old pipeline was owed before this change, and when it last told.
    owed: (i32, i32),
    /// The registers, from when they are read until the new pipeline has them.
    registers: Vec<Cells>,
}

impl Device {
    /// For a switch that has no pipeline, and so no traffic to protect.
    pub(crate) async fn install(&self, new: &Rendering) -> Result<()> {
        self.push(Action::VerifyAndCommit, new, true).await?;
        self.apply(new, blocking(|| Delta::inserting(new.content()))).await?;
        self.announce(new, 0, 0);
        Ok(())
    }

    /// Replaces the pipeline whose cookie is `from`, and which is `old` if it is one of ours.
    pub(crate) async fn swap(
        &self,
        from: u64,
        old: Option<&Rendering>,
        new: &Rendering,
    ) -> Result<()> {
        let mut journal = Journal { from, ..Journal::default() };
        let groups = [Key::Multicast { group: 0 }, Key::Session { session: 0 }];
        let groups =
            self.read(groups.iter().map(|key| key.to_entity(None)).collect(), false).await?;
        journal.orphans =
            groups.iter().filter_map(|it| Key::try_from(it).ok()).filter(replicates).collect();
        if let Some(old) = old {
            journal.counters = self.read_counters(old, new).await?;
            // A CPU port that does not work is found while the change can still be refused.
            if !carried(old, new).is_empty() {
                let owed = self.command(&old.pipeline.interface, Command::Ping).await?.owed;
                journal.owed = (owed, owed);
            }
        }
        self.save(Some(&journal)).await?;
        if let Err(fault) = self.push(Action::VerifyAndSave, new, old.is_none()).await {
            return self.expect_cookie(from).await.and(Err(fault));
        }
        self.finish(journal, old, new).await
    }

    /// Fails if another pipeline has been staged since the cookie was read.
    pub(crate) async fn expect_cookie(&self, expected: u64) -> Result<()> {
        (self.cookie().await? == Some(expected)).then_some(()).ok_or(Fault::Overtaken)
    }

    /// Finishes a change that was interrupted, if reads and writes have left the old pipeline.
    pub(crate) async fn resume(&self, current: Option<&Rendering>) -> Result<()> {
        let journal = self.shared.vault.load(&self.name).await.map_err(Fault::Journal)?;
        match (journal, current) {
            // The push of a process that has died may yet arrive, so the journal stays.
            (Some(journal), Some(old)) if journal.from == cookie(old) => Ok(()),
            (Some(journal), Some(new)) => {
                let old = self.recognise(&new.layout, journal.from);
                let old = old.or_else(|| self.recognise_earlier(&new.layout, journal.from));
                self.finish(journal, old.as_ref(), new).await
            }
            (Some(_), _) => self.save(None).await,
            (None, _) => Ok(()),
        }
    }

    async fn finish(
        &self,
        mut journal: Journal,
        old: Option<&Rendering>,
        new: &Rendering,
    ) -> Result<()> {
        let interface = &new.pipeline.interface;
        let old = old.filter(|old| !carried(old, new).is_empty());
        let hold = interface.hold_from_the_start().filter(|_| old.is_some());
        let mut content = blocking(|| new.content());
        content.extend(hold.clone());
        self.apply(new, self.survey(&new.pipeline.compiled, &content).await?).await?;
        self.write_counters(&journal.counters, &content).await?;

        let (mut replayed, mut lost) = (0, 0);
        if let Some(old) = old {
            self.tell(News::Holding(true));
            let moved = self.move_registers(&mut journal, old, new).await;
            self.tell(News::Holding(false));
            (replayed, lost) = moved?;
            self.apply(new, hold.map(|item| (item.key, Change::Delete)).into_iter().collect())
                .await?;
        } else {
            self.commit().await?;
        }
        self.clear_orphans(journal.orphans.iter().filter(|key| !content.contains(key)).collect())
            .await?;
        self.save(None).await?;
        self.announce(new, replayed, lost);
        Ok(())
    }

    /// Commits with the stateful programs' packets held. Returns how many were replayed and lost.
    async fn move_registers(
        &self,
        journal: &mut Journal,
        old: &Rendering,
        new: &Rendering,
    ) -> Result<(u32, u32)> {
        let (before, after) = (&old.pipeline.interface, &new.pipeline.interface);
        if self.ask(before, Command::Ping).await?.pipeline == before.pipeline_id() {
            if let Err(fault) = self.freeze(journal, before, &carried(old, new)).await {
                let _ = self.command(before, Command::Release).await;
                let _ = self.replay(before).await;
                return Err(fault);
            }
            // From here the old pipeline is never released: a commit that seems to have failed may
            // yet arrive, and the registers that were read must then still be the last ones.
            self.commit().await?;
        }
        // The answer follows the last packet that the old pipeline held.
        self.command(after, Command::Ping).await?;
        journal.owed.1 = self.inbox.take_owed(before.pipeline_id()).unwrap_or(journal.owed.1);
        self.write_registers(after, &journal.registers, true).await?;
        journal.registers.clear();
        self.save(Some(journal)).await?;
        // Those that waited go first, so that few packets overtake one another.
        let early = self.replay(after).await?;
        self.command(after, Command::Release).await?;
        let replayed = early + self.replay(after).await?;
        // The switch keeps the account, so it covers what an operator that has died was holding.
        let owed = self.command(after, Command::Ping).await?.owed;
        let lost = journal.owed.1.wrapping_sub(journal.owed.0).wrapping_add(owed);
        Ok((replayed, lost.max(0).cast_unsigned()))
    }

    /// Holds the old pipeline's packets, and stores its registers.
    async fn freeze(
        &self,
        journal: &mut Journal,
        old: &Interface,
        carried: &[&RegisterInfo],
    ) -> Result<()> {
        self.command(old, Command::Hold).await?;
        journal.registers.clear();
        for register in carried {
            let mut cells = self.read_register(old, register).await?;
            for _ in 1..if old.holds() { READS } else { 1 } {
                let again = self.read_register(old, register).await?;
                if std::mem::replace(&mut cells, again) == cells {
                    break;
                }
            }
            journal.registers.push(cells);
        }
        self.inbox.take_owed(old.pipeline_id());
        journal.owed.1 = self.command(old, Command::Ping).await?.owed;
        self.save(Some(journal)).await
    }

    /// Sends the held packets back in, and returns how many there were.
    async fn replay(&self, interface: &Interface) -> Result<u32> {
        let mut replayed = 0;
        while let Some(Held { tag, port, frame }) = self.inbox.next_held() {
            let replay = Command::Replay { tag, port, frame: &frame };
            self.packet_out(interface.encode(0, &replay)).await?;
            replayed += 1;
            // The answer shows that the switch's input queue has room again.
            if replayed % 256 == 0 {
                self.ask(interface, Command::Ping).await?;
            }
        }
        // And here, that the last packet has entered before anything is done on that assumption.
        self.ask(interface, Command::Ping).await?;
        Ok(replayed)
    }

    /// With `force`, whatever a stranger has left staged is committed to get it out of the way.
    async fn push(&self, action: Action, new: &Rendering, force: bool) -> Result<()> {
        let config = || ForwardingPipelineConfig {
            p4info: Some(new.pipeline.compiled.p4info.clone()),
            p4_device_config: blocking(|| new.pipeline.device_config()).into_bytes(),
            cookie: Some(Cookie { cookie: cookie(new) }),
        };
        match self.set_pipeline(action, Some(config())).await {
            Err(fault) if force && fault.is_refusal(Code::Unknown) => {
                self.commit().await?;
                self.set_pipeline(action, Some(config())).await
            }
            result => result,
        }
    }

    /// With nothing staged, a switch refuses and changes nothing.
    async fn commit(&self) -> Result<()> {
        match self.set_pipeline(Action::Commit, None).await {
            Err(fault) if fault.is_refusal(Code::Unknown) => Ok(()),
            result => result,
        }
    }

    async fn save(&self, journal: Option<&Journal>) -> Result<()> {
        self.shared.vault.save(&self.name, journal).await.map_err(Fault::Journal)
    }

    fn announce(&self, new: &Rendering, replayed: u32, lost: u32) {
        self.tell(News::Swapped { pipeline: new.pipeline.interface.digest(), replayed, lost });
    }
}

/// The old pipeline's registers that the new one continues, if both can be reached in band.
fn carried<'a>(old: &'a Rendering, new: &Rendering) -> Vec<&'a RegisterInfo> {
    let (old, new) = (&old.pipeline.interface, &new.pipeline.interface);
    let continued = |ours: &&RegisterInfo| {
        let shape = |it: &RegisterInfo| (it.state.clone(), it.name.clone(), it.width, it.size);
        new.registers().iter().any(|theirs| shape(theirs) == shape(ours))
    };
    let reachable = old.cpu_port().is_some() && new.cpu_port().is_some();
    old.registers().iter().filter(|_| reachable).filter(continued).collect()
}
