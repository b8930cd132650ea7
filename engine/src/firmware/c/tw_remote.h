/* Remote simulation: the XML tick protocol, which `make REMOTE=1` builds in. Written by Tickwright. */
#ifndef TW_REMOTE_H
#define TW_REMOTE_H

#include "tw_runtime.h"

int tw_remote_serve(int count, char **arguments);
void tw_remote_fault(const char *where, const char *cause);

/* A response is written with these. The parts of an array or a structure have commas between them. */
void tw_say(const char *markup);
void tw_say_event(const char *attributes, bool is_present);
void tw_say_var(const char *attributes);
void tw_say_whole(int64_t value);
void tw_say_unsigned(uint64_t value);
void tw_say_real(double value);
void tw_say_text(tw_text value);
void tw_say_end(void);

/* And the value of a request with these. A value that does not fit refuses the request. */
int64_t tw_hear_whole(int64_t low, int64_t high);
uint64_t tw_hear_unsigned(void);
double tw_hear_real(void);
tw_text tw_hear_text(void);

/* Each program has these. The first two tell whether the root has such an input. */
bool tw_hear_event(const char *name, bool is_present);
bool tw_hear_var(const char *name);
void tw_snapshot(void);

#endif
