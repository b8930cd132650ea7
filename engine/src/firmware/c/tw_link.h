/* Publishes values to other devices over UDP, and subscribes to theirs. Written by Tickwright. */
#ifndef TW_LINK_H
#define TW_LINK_H

#include "tw_runtime.h"

/* Opens this device's port. */
void tw_link_start(void);

/* A datagram is begun, filled and sent. An event is sent as the count of its occurrences so far. */
void tw_link_begin(void);
void tw_link_put(int64_t value);
void tw_link_put_text(tw_text text);
void tw_link_send(int device);

/* Whether that device has been heard. Its newest datagram is then read in the order in which it was filled. */
bool tw_link_open(int device);
int64_t tw_link_get(void);
tw_text tw_link_get_text(void);
/* Whether an event occurs in this tick. `seen` counts the occurrences that have. */
bool tw_link_get_event(int64_t *seen);

/* The ticks since a new datagram came from that device. A hook can go to a safe state on it. */
uint64_t tw_link_silence(int device);

#endif
