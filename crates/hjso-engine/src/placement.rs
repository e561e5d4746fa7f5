//! Which arrays of a model on a device the engine needs among its flat values.

use crate::limits::{MOST_AUTOMATIC, MOST_CHEAP, MOST_ELIMINATED, MOST_STORED_CONSTANTS, MOST_STREAMED};
use crate::{Adam, Block, Data, Joint, Layout, Place, Settings, Slot, Traits};

impl Settings {
    /// The joint method, if it is the built-in Adam.
    #[doc(hidden)]
    pub fn adam(&self, traits: Traits) -> Option<Adam> {
        self.joint.clone().unwrap_or_else(|| Joint::default_for(traits.is_stochastic)).into_adam()
    }

    /// Whether a joint phase gains by staying on the device. Not if all values are POIs, which cross at each step anyway.
    /// Nor if rows are left out: they may be NaN, which autodiff spreads, and only differences get round.
    #[doc(hidden)]
    pub fn suits_device(&self, layout: &Layout, own: &[Data]) -> bool {
        let groups = if self.data.is_empty() { own } else { &self.data };
        !layout.last_layer(&self.interests.paths).is_empty() && !groups.iter().any(Data::leaves_out)
    }

    /// `layout` without the arrays that no selective phase moves and no Jacobian is taken by. Trained ones stay unless
    /// the joint phase `can_hold` them. `buffers` marks the untrained arrays that change, such as running averages.
    #[doc(hidden)]
    pub fn place(&self, layout: &Layout, traits: Traits, can_hold: bool, buffers: &[bool]) -> Layout {
        let interest = &self.interests.paths;
        let rest = layout.count(|slot| slot.trained && !slot.is_in(interest));
        let is_cheap = !traits.is_stochastic && layout.count(|_| true) <= MOST_CHEAP;
        let are_all_needed = !can_hold || rest <= if is_cheap { MOST_ELIMINATED } else { MOST_STREAMED };
        let last = layout.last_layer(interest);
        let is_last_tried = is_cheap && last.iter().map(|slot| slot.size()).sum::<usize>() <= MOST_AUTOMATIC[1];
        let is_in_block = |slot: &Slot| match &self.block {
            Block::All => true,
            Block::With(paths) => slot.is_in(paths),
            Block::Auto => is_last_tried && last.iter().any(|other| std::ptr::eq(*other, slot)),
            Block::Interest => false,
        };
        let constants = layout.slots.iter().zip(buffers).filter(|(slot, is_buffer)| !slot.trained && !**is_buffer);
        let are_constants_few = constants.map(|(slot, _)| slot.size()).sum::<usize>() <= MOST_STORED_CONSTANTS;
        layout.placed(layout.slots.iter().zip(buffers).map(|(slot, &is_buffer)| match slot.trained {
            true if are_all_needed || slot.is_in(interest) || is_in_block(slot) => Place::Flat,
            true => Place::Held,
            false if is_buffer || are_constants_few => Place::Flat,
            false => Place::Constant,
        }))
    }
}
