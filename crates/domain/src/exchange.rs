//! Filling a halo, in the background if the caller has other work.

use std::marker::PhantomData;

use bytemuck::Pod;

use crate::transport::{Transfer, wait_until};
use crate::{Comm, Halo, Hop, Workers};

/// A halo exchange under way. Dropping it waits for its end.
pub struct Exchange<'a, T: Pod> {
    halo: &'a Halo,
    comm: &'a Comm,
    outgoing: *mut T,
    incoming: *mut T,
    width: usize,
    receives: Vec<Box<dyn Transfer>>,
    sends: Vec<Box<dyn Transfer>>,
    _buffers: PhantomData<&'a mut [T]>,
}

impl Halo {
    /// Writes the rank's own sites into `outgoing`, which has `width` entries for each halo site.
    /// `write(site, hop, entries)` is told the direction in which they will travel.
    pub fn pack<T: Send>(
        &self,
        workers: &Workers,
        outgoing: &mut [T],
        width: usize,
        write: impl Fn(usize, Hop, &mut [T]) + Sync,
    ) {
        assert_eq!(outgoing.len(), self.sites() * width);
        if outgoing.is_empty() {
            return;
        }
        let own = self.own_sites();
        workers.split(outgoing, width, |slots, entries| {
            for message in &self.messages {
                for slot in message.slots.start.max(slots.start)..message.slots.end.min(slots.end) {
                    let site = self.outgoing[slot] as usize;
                    if site < own {
                        write(site, message.hop, &mut entries[(slot - slots.start) * width..][..width]);
                    }
                }
            }
        });
    }

    /// Sends what [`Halo::pack`] wrote and fills `incoming`, while `meanwhile` runs. That should call
    /// [`Exchange::poll`] now and then, since MPI makes progress only when it is called. Collective.
    pub fn exchange<T: Pod>(
        &self,
        comm: &Comm,
        outgoing: &mut [T],
        incoming: &mut [T],
        width: usize,
        meanwhile: impl FnOnce(&mut Exchange<T>),
    ) {
        assert_eq!([outgoing.len(), incoming.len()], [self.sites() * width; 2]);
        let mut exchange = Exchange {
            halo: self,
            comm,
            outgoing: outgoing.as_mut_ptr(),
            incoming: incoming.as_mut_ptr(),
            width,
            receives: Vec::new(),
            sends: Vec::new(),
            _buffers: PhantomData,
        };
        for (tag, message) in self.messages.iter().enumerate() {
            let bytes = exchange.bytes(exchange.incoming, tag);
            // SAFETY: messages fill disjoint parts of `incoming`, which is borrowed until `exchange` drops.
            exchange.receives.push(unsafe { comm.transport.receive(message.from, tag as u8, bytes) });
        }
        exchange.poll();
        meanwhile(&mut exchange);
    }
}

impl<T: Pod> Exchange<'_, T> {
    fn bytes(&self, buffer: *mut T, message: usize) -> *mut [u8] {
        let slots = &self.halo.messages[message].slots;
        let start = buffer.wrapping_add(slots.start * self.width).cast();
        std::ptr::slice_from_raw_parts_mut(start, slots.len() * self.width * size_of::<T>())
    }

    /// Moves the exchange on, and tells whether it is over.
    pub fn poll(&mut self) -> bool {
        let own = self.halo.own_sites();
        while let Some(message) = self.halo.messages.get(self.sends.len()) {
            let tag = self.sends.len();
            if message.forwards {
                // A sweep is a pair of messages.
                if !self.receives[..tag & !1].iter_mut().all(|receive| receive.is_done()) {
                    return false;
                }
                for slot in message.slots.clone() {
                    if let Some(arrived) = (self.halo.outgoing[slot] as usize).checked_sub(own) {
                        // SAFETY: both slots lie in their buffers; the first has arrived, the second is unsent.
                        unsafe {
                            let from = self.incoming.add(arrived * self.width);
                            from.copy_to_nonoverlapping(self.outgoing.add(slot * self.width), self.width);
                        }
                    }
                }
            }
            let bytes = self.bytes(self.outgoing, tag);
            // SAFETY: these slots are not written again, and are borrowed until `self` drops.
            self.sends.push(unsafe { self.comm.transport.send(message.to, tag as u8, bytes) });
        }
        self.receives.iter_mut().chain(&mut self.sends).all(|transfer| transfer.is_done())
    }
}

impl<T: Pod> Drop for Exchange<'_, T> {
    fn drop(&mut self) {
        wait_until(|| self.poll());
    }
}
