//! The one place that asks which method runs.

use super::descriptor::Descriptor;
use super::{admm, custom, flow};
use crate::choices::Method;

/// All that there is to know of `method`.
pub fn descriptor(method: Method) -> &'static Descriptor {
    match method {
        Method::Flow => &flow::FLOW,
        Method::Agreement => &flow::AGREEMENT,
        Method::Admm => &admm::ADMM,
        Method::Custom => &custom::CUSTOM,
    }
}
