#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use hjso::{Batch, Objective};
use hjso_problems::pinn::bratu::Bratu;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes unchanged to the system's allocator, and the counter never allocates.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `pointer` came from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
fn a_gradient_after_the_first_allocates_nothing() {
    let mut pinn = Bratu::paper().data_points(150).objective().unwrap();
    let (values, mut gradient) = (pinn.start(0), [0.0; 483]);
    let mut allocations = || {
        let before = ALLOCATIONS.get();
        pinn.gradient(&values, Batch::new(0, 0), &mut gradient);
        pinn.loss(&values);
        ALLOCATIONS.get() - before
    };
    assert_ne!(allocations(), 0);
    assert_eq!(allocations(), 0);
}
