//! Two ends of a stream on a simulated link, with a simulated clock and seeded faults.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use rand::{Rng, RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Reliable;
use super::packet::{CHUNK, Header, WINDOW};

const TIMEOUT: Duration = Duration::from_secs(10);
/// The clock's step, in milliseconds. Every other time here is in milliseconds too.
const STEP: u64 = 5;

#[derive(Clone, Default)]
struct Faults {
    loss: f64,
    duplication: f64,
    /// Each packet is delayed by up to this much, so that packets overtake each other.
    jitter: u64,
    /// Whatever would arrive at these times is lost.
    outage: Range<u64>,
    /// In each direction, or 0 for no limit.
    bytes_per_millisecond: u64,
    /// Longer packets are lost.
    longest: Option<usize>,
    /// Whatever this end sends is lost.
    muted: Option<usize>,
    /// Nothing is read before this time.
    first_read: u64,
}

struct End {
    stream: Reliable,
    message: Vec<u8>,
    written: usize,
    read: Vec<u8>,
    has_ended: bool,
    /// Packets on their way here, by the time at which they arrive.
    arriving: VecDeque<(u64, Vec<u8>)>,
    /// When the link from here will have carried what it has been given.
    busy_until: u64,
    /// When each packet was sent, and the length of its chunk.
    sent: Vec<(u64, usize)>,
}

impl End {
    fn bytes_sent(&self, during: Range<u64>) -> usize {
        self.sent.iter().filter(|(at, _)| during.contains(at)).map(|(_, length)| length).sum()
    }
}

struct Simulation {
    ends: [End; 2],
    faults: Faults,
    random: ChaCha8Rng,
    start: Instant,
    time: u64,
}

impl Simulation {
    /// Each end has a message of the given length for the other.
    fn new(seed: u64, lengths: [usize; 2], faults: Faults) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let ends = lengths.map(|length| {
            let mut message = vec![0; length];
            random.fill_bytes(&mut message);
            End {
                stream: Reliable::new(TIMEOUT),
                message,
                written: 0,
                read: Vec::new(),
                has_ended: false,
                arriving: VecDeque::new(),
                busy_until: 0,
                sent: Vec::new(),
            }
        });
        Self { ends, faults, random, start: Instant::now(), time: 0 }
    }

    fn now(&self) -> Instant {
        self.start + Duration::from_millis(self.time)
    }

    fn step(&mut self) {
        self.time += STEP;
        let (now, time, mut buffer) = (self.now(), self.time, [0; 10_000]);
        for side in 0..2 {
            let end = &mut self.ends[side];
            while let Some((_, packet)) = end.arriving.pop_front_if(|(at, _)| *at <= time) {
                let (header, chunk) = Header::decode(&packet).unwrap();
                end.stream.receive(&header, chunk, now);
            }
            while !end.has_ended
                && time >= self.faults.first_read
                && let Some(count) = end.stream.read(&mut buffer)
            {
                end.read.extend(&buffer[..count]);
                end.has_ended = count == 0;
            }
            let rest = &end.message[end.written..];
            end.written +=
                end.stream.write(&rest[..rest.len().min(self.random.random_range(1..8 * CHUNK))]);
            if end.written == end.message.len() {
                end.stream.finish();
            }
            while let Some(packet) = self.ends[side].stream.transmit(&[], now) {
                self.carry(side, packet);
            }
        }
    }

    fn carry(&mut self, side: usize, packet: Vec<u8>) {
        let (end, faults) = (&mut self.ends[side], &self.faults);
        end.sent.push((self.time, packet.len() - Header::BYTES));
        let duration = (packet.len() as u64).checked_div(faults.bytes_per_millisecond);
        end.busy_until = end.busy_until.max(self.time) + duration.unwrap_or(0);
        let (left, arriving) = (end.busy_until, &mut self.ends[1 - side].arriving);
        for _ in 0..=usize::from(self.random.random_bool(faults.duplication)) {
            let at = left + self.random.random_range(1..=faults.jitter + 1);
            let is_lost = self.random.random_bool(faults.loss)
                || faults.outage.contains(&at)
                || faults.muted == Some(side)
                || faults.longest.is_some_and(|longest| packet.len() > longest);
            if !is_lost {
                let place = arriving.partition_point(|(other, _)| *other <= at);
                arriving.insert(place, (at, packet.clone()));
            }
        }
    }

    fn run_until(&mut self, time: u64) {
        while self.time < time {
            self.step();
        }
    }

    /// Runs until both messages have arrived whole, which they must by `deadline`, with neither end lost.
    #[track_caller]
    fn deliver_by(&mut self, deadline: u64) {
        while !self.ends.iter().all(|end| end.has_ended && end.stream.is_delivered()) {
            self.step();
            assert!(self.time <= deadline, "the stream is stuck");
            assert!(self.ends.iter().all(|end| end.stream.silence(self.now()).is_none()));
        }
        let [near, far] = &self.ends;
        assert!(near.read == far.message && far.read == near.message, "the bytes differ");
    }
}

#[test]
fn loss_duplicates_reordering_and_a_break_leave_the_stream_whole() {
    for seed in 0..200 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let lengths = [(); 2].map(|()| 1 << random.random_range(0..22));
        let (from, length) = (random.random_range(0..300), random.random_range(0..=8_500));
        let faults = Faults {
            loss: [0.0, 0.05, 0.2][seed as usize % 3],
            duplication: random.random_range(0.0..0.2),
            jitter: random.random_range(0..30),
            outage: from..from + length,
            ..Faults::default()
        };
        Simulation::new(seed, lengths, faults).deliver_by(120_000);
    }
}

#[test]
fn a_slow_link_carries_each_byte_once() {
    let one_megabit = Faults { bytes_per_millisecond: 125, ..Faults::default() };
    let mut simulation = Simulation::new(1, [3_000_000, 0], one_megabit);
    simulation.deliver_by(24_500);
    assert_eq!(simulation.ends[0].bytes_sent(0..u64::MAX), 3_000_000);
}

#[test]
fn nothing_is_resent_into_a_break_and_the_stream_restarts_slowly_after_it() {
    let faults = Faults { outage: 0..8_500, ..Faults::default() };
    let mut simulation = Simulation::new(2, [4 * WINDOW, 0], faults);
    simulation.deliver_by(10_000);
    let sender = &simulation.ends[0];
    let (resumed, _) = *sender.sent.iter().find(|&&(at, length)| at > 1_000 && length > 0).unwrap();
    // A keep-alive shows the gap, and the answer to it starts the resending.
    assert!((8_500..=8_500 + 200 + 4 * STEP).contains(&resumed), "{resumed}");
    assert_eq!(sender.bytes_sent(resumed..resumed + STEP), 2 * CHUNK);
    assert!(sender.bytes_sent(0..u64::MAX) <= 5 * WINDOW);
}

#[test]
fn resending_backs_off_while_it_gets_nothing_across() {
    let only_headers = Faults { longest: Some(Header::BYTES), ..Faults::default() };
    let mut simulation = Simulation::new(3, [WINDOW, 0], only_headers);
    simulation.run_until(20_000);
    // One pass of two chunks in each eighth of the timeout, at most.
    let late = simulation.ends[0].bytes_sent(10_000..20_000);
    assert!((2 * CHUNK..=8 * 2 * CHUNK).contains(&late), "{late}");
    simulation.faults.longest = None;
    simulation.deliver_by(22_000);
}

#[test]
fn a_reader_that_lags_holds_the_writer_up_and_nothing_is_resent() {
    let faults = Faults { first_read: 30_000, ..Faults::default() };
    let mut simulation = Simulation::new(4, [5 * WINDOW, 0], faults);
    simulation.run_until(29_000);
    assert_eq!(simulation.ends[0].bytes_sent(0..u64::MAX), WINDOW);
    assert_eq!(simulation.ends[0].written, 2 * WINDOW);
    simulation.deliver_by(31_000);
    assert_eq!(simulation.ends[0].bytes_sent(0..u64::MAX), 5 * WINDOW);
}

#[test]
fn a_peer_is_lost_after_the_timeout_and_no_sooner() {
    let faults = Faults { outage: 1_000..u64::MAX, ..Faults::default() };
    let mut simulation = Simulation::new(5, [0, 0], faults);
    for (time, expected) in [(10_750, None), (11_050, Some(TIMEOUT))] {
        simulation.run_until(time);
        assert_eq!(simulation.ends[0].stream.silence(simulation.now()), expected);
    }
}

#[test]
fn keep_alives_are_paced_by_the_shorter_timeout() {
    for (own, expected) in [(1_000, 50..=51), (5, 100..=101)] {
        let mut simulation = Simulation::new(8, [0, 0], Faults::default());
        simulation.ends[0].stream = Reliable::new(Duration::from_secs(own));
        simulation.run_until(11_000);
        for end in &simulation.ends {
            let count = end.sent.iter().filter(|(at, _)| *at >= 1_000).count();
            assert!(expected.contains(&count), "{count}");
        }
    }
}

#[test]
fn a_break_in_either_direction_calls_for_a_new_connection() {
    for muted in 0..2 {
        let mut simulation = Simulation::new(7, [0, 0], Faults::default());
        for (muted, until, expected) in
            [(None, 5_000, false), (Some(muted), 7_250, true), (None, 7_750, false)]
        {
            simulation.faults.muted = muted;
            simulation.run_until(until);
            assert_eq!(simulation.ends[0].stream.needs_connection(simulation.now()), expected);
        }
    }
}

#[test]
fn a_rejection_ends_both_directions() {
    let (mut stream, now) = (Reliable::new(TIMEOUT), Instant::now());
    stream.receive(&Header { pass: 1, ..Header::default() }, b"abc", now);
    let (header, _) = Header::decode(&stream.transmit(&[], now).unwrap()).unwrap();
    let rejection = header.rejection().unwrap();
    assert!(!header.opens() && !rejection.opens() && rejection.rejection().is_none());
    stream.receive(&rejection, &[], now);
    assert_eq!([stream.read(&mut [0; 9]), stream.read(&mut [0; 9])], [Some(3), Some(0)]);
    assert!(!stream.is_writable() && stream.is_delivered());
}

#[test]
fn no_packet_causes_a_panic_or_an_overfull_buffer() {
    let (mut random, now, chunk) = (ChaCha8Rng::seed_from_u64(6), Instant::now(), [0; 4 * CHUNK]);
    for _ in 0..100 {
        let (mut stream, mut last) = (Reliable::new(TIMEOUT), Header::default());
        for _ in 0..200 {
            let mut near = |position: u64| match random.random_range(0..8) {
                0 => u64::MAX,
                1 => random.random_range(0..=position + 1),
                _ => position,
            };
            let header = Header {
                offset: near(last.received),
                received: near(last.offset),
                consumed: near(last.offset),
                pass: near(1) as u32,
                gap: near(last.pass.into()) as u32,
                is_last: random.random_bool(0.005),
                timeout: random.random(),
                is_closed: random.random(),
                is_stalled: random.random(),
            };
            stream.receive(&header, &chunk[..random.random_range(0..chunk.len())], now);
            stream.write(&chunk[..random.random_range(0..CHUNK)]);
            if random.random_bool(0.005) {
                stream.finish();
            }
            while let Some(packet) = stream.transmit(&[], now) {
                last = Header::decode(&packet).unwrap().0;
            }
            assert!(last.received <= WINDOW as u64 + 1);
        }
    }
    assert_eq!(Header::decode(&chunk[..Header::BYTES - 1]), None);
}
