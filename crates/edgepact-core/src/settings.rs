//! How a problem is to be solved.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Cause, Place, ProblemError};
use crate::faults::Faults;
use crate::words::{choices, printable};

/// Solver settings. Each one left as `None` is chosen for you.
///
/// ```
/// # use edgepact::{Agent, Cost, Edge, Problem};
/// use edgepact::{Gain, Method, Settings, Solver};
///
/// # let problem = Problem::builder(1)
/// #     .agents([("a", 0.0), ("b", 4.0)].map(|(id, home)| Agent::new(id).cost(Cost::distance([home], 1.0))))
/// #     .edge(Edge::new("a", "b"))
/// #     .build()?;
/// let mut settings = Settings::default();
/// settings.gain = Some(Gain::Auto);
/// let solution = Solver::new(&problem).settings(&settings).solve()?;
/// assert_eq!(solution.method, Some(Method::Flow));
/// # Ok::<(), edgepact::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The update that every agent runs. Default: [`Method::Admm`], or [`Method::Flow`] if any of
    /// a flow's settings is given.
    pub method: Option<Method>,
    /// How a flow is integrated. Default: [`Integrator::Implicit`].
    pub integrator: Option<Integrator>,
    /// A flow's step in simulated time. Default: a stable one.
    pub step: Option<f64>,
    /// The weight of the edges in a flow. Default: 1, as in the paper.
    pub gain: Option<Gain>,
    /// Stops a flow at this simulated time, and not before.
    pub until: Option<f64>,
    /// ADMM's penalty. Default: it tunes itself.
    pub rho: Option<f64>,
    /// How small both residuals must be, in the units of x. Default: 1e-9.
    pub tolerance: Option<f64>,
    /// The most rounds to run. Default: one million.
    pub max_rounds: Option<u64>,
    /// The most seconds to run. Default: no limit.
    pub time_limit: Option<f64>,
    /// Whether to accept the best compromise when edges conflict. Default: no.
    pub least_squares: Option<bool>,
    /// Seeds everything that is drawn at random. Default: 0.
    pub seed: Option<u64>,
    /// Simulated loss, delay and outages. Default: none.
    pub network: Option<Faults>,
}

impl Settings {
    /// These settings, with each one that is unset taken from `fallback`.
    #[must_use]
    pub fn or(&self, fallback: &Self) -> Self {
        Self {
            method: self.method.or(fallback.method),
            integrator: self.integrator.or(fallback.integrator),
            step: self.step.or(fallback.step),
            gain: self.gain.or(fallback.gain),
            until: self.until.or(fallback.until),
            rho: self.rho.or(fallback.rho),
            tolerance: self.tolerance.or(fallback.tolerance),
            max_rounds: self.max_rounds.or(fallback.max_rounds),
            time_limit: self.time_limit.or(fallback.time_limit),
            least_squares: self.least_squares.or(fallback.least_squares),
            seed: self.seed.or(fallback.seed),
            network: self.network.clone().or_else(|| fallback.network.clone()),
        }
    }

    /// The method given, or else the one that the other settings imply.
    pub fn implied_method(&self) -> Method {
        self.method.unwrap_or(if self.flow_keys().is_empty() { Method::Admm } else { Method::Flow })
    }

    fn flow_keys(&self) -> Vec<&'static str> {
        let given = [
            self.integrator.is_some(),
            self.step.is_some(),
            self.gain.is_some(),
            self.until.is_some(),
        ];
        ["`integrator`", "`step`", "`gain`", "`until`"]
            .into_iter()
            .zip(given)
            .filter(|key| key.1)
            .map(|key| key.0)
            .collect()
    }

    /// A warning about the settings that `method` has no use for.
    pub(crate) fn unused_by(&self, method: Method) -> Option<String> {
        let unused = if method == Method::Admm {
            self.flow_keys()
        } else {
            self.rho.map(|_| "`rho`").into_iter().collect()
        };
        (!unused.is_empty()).then(|| format!("`{method}` ignores {}", unused.join(" and ")))
    }

    /// Refuses a setting that is out of range.
    pub fn check(&self) -> Result<(), ProblemError> {
        let gain = match self.gain {
            Some(Gain::Fixed(gain)) => Some(gain),
            _ => None,
        };
        for (key, value, zero_allowed) in [
            ("step", self.step, false),
            ("gain", gain, false),
            ("rho", self.rho, false),
            ("until", self.until, true),
            ("tolerance", self.tolerance, true),
            ("time_limit", self.time_limit, true),
        ] {
            if let Some(value) = value
                && !(value.is_finite() && (value > 0.0 || (zero_allowed && value == 0.0)))
            {
                let rule =
                    if zero_allowed { "finite and 0 or more" } else { "finite and positive" };
                return Err(Cause::OutOfRange { what: key, rule, value }.at(Place::Setting { key }));
            }
        }
        self.network.iter().try_for_each(Faults::check)
    }
}

/// A word that names none of the choices.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("unknown {what} `{word}`; {hint}")]
pub struct UnknownChoice {
    what: &'static str,
    word: String,
    hint: String,
}

impl UnknownChoice {
    #[doc(hidden)]
    pub fn new(what: &'static str, word: &str, known: &[&str]) -> Self {
        Self { what, word: printable(word), hint: choices(word, known) }
    }
}

/// Gives an enum of choices its `NAMES`, `name`, `Display` and `FromStr`.
#[macro_export]
macro_rules! named_choices {
    ($kind:ident, $what:literal, { $($variant:ident => $name:literal),+ $(,)? }) => {
        impl $kind {
            /// The name of every choice.
            pub const NAMES: &[&str] = &[$($name),+];

            /// The name that files, flags and results use.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $kind {
            type Err = $crate::settings::UnknownChoice;

            fn from_str(word: &str) -> Result<Self, Self::Err> {
                match word {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(Self::Err::new($what, word, Self::NAMES)),
                }
            }
        }
    };
}

/// The update that every agent runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Method {
    /// Lu and Mou's saddle-point dynamics.
    Flow,
    /// Their special case without objectives. It ends at the feasible point nearest the start.
    Agreement,
    /// Edge-based ADMM that tunes itself. It is the fast one, and the one that takes constraints.
    Admm,
}

named_choices!(Method, "method", { Flow => "flow", Agreement => "agreement", Admm => "admm" });

/// How a flow takes one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Integrator {
    /// Implicit in the agent's own cost, so that curvature does not limit the step. First order.
    Implicit,
    /// Explicit Euler. First order.
    Euler,
    /// The classical Runge–Kutta method, with an exchange for each of its four stages.
    Rk4,
}

named_choices!(Integrator, "integrator", { Implicit => "implicit", Euler => "euler", Rk4 => "rk4" });

impl Integrator {
    /// How many rounds one step takes.
    pub fn rounds_per_step(self) -> u64 {
        if self == Self::Rk4 { 4 } else { 1 }
    }
}

/// The weight g of the edges in a flow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Gain {
    /// This number.
    Fixed(f64),
    /// The gain at which the slowest mode decays fastest.
    Auto,
}

impl FromStr for Gain {
    type Err = UnknownChoice;

    fn from_str(word: &str) -> Result<Self, UnknownChoice> {
        match word.parse() {
            Ok(gain) => Ok(Self::Fixed(gain)),
            Err(_) if word == "auto" => Ok(Self::Auto),
            Err(_) => Err(UnknownChoice::new("gain", word, &["auto", "a positive number"])),
        }
    }
}

impl fmt::Display for Gain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(gain) => gain.fmt(f),
            Self::Auto => f.pad("auto"),
        }
    }
}
