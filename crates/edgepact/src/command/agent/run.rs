//! The loop of `agent`.

use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{process, thread};

use crate::Interrupt;
use crate::peer::Event;
use crate::team::{Member, Notice, PeerFile, Wake};
use crate::text::counted;

use super::lines::Lines;
use super::log::{Level, Log};
use super::states::StateWriter;
use crate::command::arguments;
use crate::command::console::{Console, field};
use crate::command::failure::{Exit, Failure};
use crate::command::signals;

/// How long after a signal the process ends, even if it is in a long step or nobody reads its output.
const GRACE: Duration = Duration::from_secs(2);

pub fn agent(arguments: &arguments::Agent, console: &Console) -> Result<Exit, Failure> {
    let (interrupt, waker) = (Interrupt::new(), Arc::<OnceLock<Wake>>::default());
    stop_on_signal(interrupt.clone(), waker.clone())?;
    let mut file = PeerFile::read(&arguments.file)?;
    console.warn(file.notes());
    let mut member = file.join()?;
    waker.get_or_init(|| member.waker());
    let edges = counted(file.problem().edges().len(), "neighbour");
    console.say(field("agent", format!("{}, with {edges}", file.id())));
    let transport = file.contacts().transport.name();
    console.say(field("transport", format!("{transport}: listening on {}", member.address())));

    let no_thread = |error| Failure::failed(format!("cannot start a thread: {error}"));
    let mut log = Log::start(console.clone()).map_err(no_thread)?;
    let mut states = StateWriter::start().map_err(no_thread)?;
    let lines = Lines::start(member.waker()).map_err(no_thread)?;
    loop {
        for (number, line) in lines.waiting() {
            if let Err(error) = file.apply(&line, number, &mut member) {
                log.write(Level::Error, Failure::from(error).message);
            }
        }
        while let Some(notice) = member.poll_notice() {
            log.write(level(&notice), notice.to_string());
        }
        states.publish(member.peer());
        if interrupt.is_triggered() {
            drop(member);
            break;
        } else if arguments.until_settled && member.peer().is_settled() {
            warn_of_absent(&file, &member, &mut log);
            member.leave_settled(&interrupt);
            break;
        }
        member.step(Duration::MAX);
    }
    let exit = states.finish();
    log.finish();
    Ok(exit)
}

fn stop_on_signal(interrupt: Interrupt, waker: Arc<OnceLock<Wake>>) -> Result<(), Failure> {
    signals::on_signal(move || {
        interrupt.trigger();
        waker.get().inspect(|waker| waker.wake());
        thread::sleep(GRACE);
        process::exit(Exit::Success as i32);
    })
}

fn level(notice: &Notice) -> Level {
    match notice {
        Notice::Event(event) if event.is_problem() => Level::Urgent,
        Notice::Event(Event::Heard { .. } | Event::ConflictEnded) => Level::Note,
        _ => Level::Warning,
    }
}

fn warn_of_absent(file: &PeerFile, member: &Member, log: &mut Log) {
    let heard: Vec<_> = member.peer().neighbours().collect();
    for absent in file.problem().ids().skip(1).filter(|id| !heard.contains(id)) {
        log.write(Level::Warning, format!("the team settled without agent {absent}"));
    }
}
