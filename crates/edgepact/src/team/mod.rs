//! A peer as a process, which talks to its neighbours over the network.
