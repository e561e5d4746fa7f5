//! Sets of partial derivatives, and the product rule on them.

use std::cmp::Reverse;
use std::sync::Arc;

use crate::{Error, MAX_INPUTS, MAX_ORDER, Order};

/// The derivatives that a jet carries, one per *channel*: those asked for, and the lower ones that the chain rule
/// needs for them. Channels are sorted by total order, then by input; channel 0 is the value.
///
/// Asking for `u_xx` and `u_t` gives the four channels `u`, `u_x`, `u_t` and `u_xx`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Derivatives {
    orders: Arc<[Order]>,
}

impl Derivatives {
    /// The smallest set from which all of `wanted` can be computed.
    ///
    /// # Errors
    /// If a total order is above [`MAX_ORDER`].
    pub fn new(wanted: impl IntoIterator<Item = Order>) -> Result<Self, Error> {
        let mut orders = vec![[0; MAX_INPUTS]];
        let mut pending: Vec<Order> = wanted.into_iter().collect();
        if let Some(&order) = pending.iter().find(|&&order| total(order) > MAX_ORDER) {
            return Err(Error::OrderTooHigh(order));
        }
        while let Some(order) = pending.pop() {
            if !orders.contains(&order) {
                orders.push(order);
                pending.extend((0..MAX_INPUTS).filter_map(|input| difference(order, first_order(input))));
            }
        }
        orders.sort_by_key(|&order| (total(order), Reverse(order)));
        Ok(Self { orders: orders.into() })
    }

    /// The value alone.
    pub fn value() -> Self {
        Self { orders: Arc::new([[0; MAX_INPUTS]]) }
    }

    /// The number of channels, the value included.
    pub fn channels(&self) -> usize {
        self.orders.len()
    }

    /// The derivative in each channel.
    pub fn orders(&self) -> &[Order] {
        &self.orders
    }

    /// The channel that holds `order`, if any does.
    pub fn channel(&self, order: Order) -> Option<usize> {
        self.orders.iter().position(|&held| held == order)
    }

    /// The highest total order.
    #[doc(hidden)]
    pub fn degree(&self) -> usize {
        total(self.orders[self.channels() - 1])
    }

    /// Every ordered pair of channels whose orders add up to that of `channel`.
    #[doc(hidden)]
    pub fn splits(&self, channel: usize) -> impl Iterator<Item = (usize, usize)> {
        let whole = self.orders[channel];
        (0..=channel).filter_map(move |left| Some((left, self.channel(difference(whole, self.orders[left])?)?)))
    }

    /// The ratio of the derivative in `channel` to its Taylor coefficient.
    #[doc(hidden)]
    pub fn factorial(&self, channel: usize) -> f64 {
        self.orders[channel].iter().flat_map(|&count| 1..=count).map(f64::from).product()
    }

    /// Pairs of an input and the channel of the first derivative by it.
    #[doc(hidden)]
    pub fn first_derivatives(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..MAX_INPUTS).filter_map(|input| Some((input, self.channel(first_order(input))?)))
    }

    #[track_caller]
    #[doc(hidden)]
    pub fn assert_within(&self, inputs: usize) {
        let last = self.first_derivatives().last().map_or(0, |(input, _)| input + 1);
        assert!(last <= inputs, "a derivative by input {last} was asked for, but there are only {inputs} inputs");
    }
}

fn total(order: Order) -> usize {
    order.iter().map(|&count| usize::from(count)).sum()
}

fn first_order(input: usize) -> Order {
    std::array::from_fn(|index| u8::from(index == input))
}

fn difference(mut whole: Order, part: Order) -> Option<Order> {
    for (count, taken) in whole.iter_mut().zip(part) {
        *count = count.checked_sub(taken)?;
    }
    Some(whole)
}
