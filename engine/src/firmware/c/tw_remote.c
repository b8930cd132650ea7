/* Written by Tickwright. */
#define _POSIX_C_SOURCE 200809L
#include "tw_remote.h"

#ifdef TW_REMOTE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tw_platform.h"
#include "tw_program.h"

/* The most bytes in a request. */
#ifndef TW_PACKET
#define TW_PACKET 65536
#endif

static int input = STDIN_FILENO, output = STDOUT_FILENO;
static char received[4096], sent[4096], tag[TW_PACKET + 1], name[1024], text[TW_PACKET + 1];
static size_t received_at, received_length, sent_length, packet_length;
static const char *value, *objection;
static bool is_first_part;

static void flush(void) {
    for (size_t at = 0; at < sent_length;) {
        ssize_t written = write(output, sent + at, sent_length - at);
        if (written <= 0) break;
        at += (size_t)written;
    }
    sent_length = 0;
}

void tw_say(const char *markup) {
    for (; *markup; markup++) {
        if (sent_length == sizeof sent) flush();
        sent[sent_length++] = *markup;
    }
}

static void say_part(const char *part) {
    tw_say(is_first_part ? "" : ",");
    tw_say(part);
    is_first_part = false;
}

void tw_say_event(const char *attributes, bool is_present) {
    tw_say("<Event "), tw_say(attributes), tw_say(" Type=\"EVENT\" Value=\"");
    tw_say(is_present ? "Present" : "Absent"), tw_say_end();
}

void tw_say_var(const char *attributes) { tw_say("<Var "), tw_say(attributes), tw_say(" Value=\""), is_first_part = true; }
void tw_say_whole(int64_t whole) { say_part(tw_whole_to_text(whole, false).bytes); }
void tw_say_unsigned(uint64_t whole) { say_part(tw_whole_to_text((int64_t)whole, true).bytes); }
void tw_say_end(void) { tw_say("\" />\n"); }

void tw_say_real(double real) {
    char digits[40];
    sprintf(digits, "%.17g", real);
    say_part(digits);
}

void tw_say_text(tw_text string) {
    say_part("");
    for (size_t at = 0; at < string.length; at++) {
        unsigned char byte = (unsigned char)string.bytes[at];
        char spelt[8];
        sprintf(spelt, byte < ' ' || byte > '~' || strchr("$,&<>\"'", byte) ? "$%02X" : "%c", byte);
        tw_say(spelt);
    }
}

static void end_part(const char *end, bool fits) {
    if (!fits || (*end != ',' && *end != '\0')) objection = "a value does not fit its input";
    value = end + (*end == ',');
}

int64_t tw_hear_whole(int64_t low, int64_t high) {
    char *end;
    errno = 0;
    int64_t whole = strtoll(value, &end, 10);
    end_part(end, end != value && errno == 0 && whole >= low && whole <= high);
    return objection ? low : whole;
}

uint64_t tw_hear_unsigned(void) {
    char *end;
    errno = 0;
    uint64_t whole = strtoull(value, &end, 10);
    end_part(end, end != value && errno == 0 && *value != '-');
    return whole;
}

double tw_hear_real(void) {
    char *end;
    double real = strtod(value, &end);
    end_part(end, end != value);
    return real;
}

tw_text tw_hear_text(void) {
    tw_text string = {0, ""};
    for (; *value && *value != ',' && string.length < TW_TEXT; value++) {
        char byte = *value;
        if (byte == '$' && value[1] && value[2]) byte = (char)strtol((char[]){value[1], value[2], 0}, NULL, 16), value += 2;
        string.bytes[string.length++] = byte;
    }
    end_part(value, true);
    return string;
}

/* Reads up to the next `>`, and keeps what follows the `<`. False when the client has gone or has sent too much. */
static bool read_tag(void) {
    for (size_t length = 0;;) {
        if (received_at == received_length) {
            ssize_t count = tw_is_interrupted() ? 0 : read(input, received, sizeof received);
            if (count <= 0) return false;
            received_at = 0, received_length = (size_t)count;
        }
        if (++packet_length > TW_PACKET) {
            objection = "the request is longer than TW_PACKET";
            return false;
        }
        char byte = received[received_at++];
        tag[length] = byte == '>' ? '\0' : byte == '\t' || byte == '\r' || byte == '\n' ? ' ' : byte;
        if (byte == '>') return true;
        length = byte == '<' ? 0 : length + 1;
    }
}

static bool is_tag(const char *wanted) { return strncmp(tag, wanted, strlen(wanted)) == 0 && strchr(" /", tag[strlen(wanted)]); }
static bool is_empty_tag(void) { return tag[0] && tag[strlen(tag) - 1] == '/'; }

static bool attribute(const char *wanted, char *into, size_t size) {
    for (const char *at = strchr(tag, ' '), *open, *close; at && (open = strpbrk(at, "\"'")); at = close + 1) {
        if (!(close = strchr(open + 1, *open))) break;
        at += strspn(at, " ");
        size_t length = (size_t)(close - open - 1);
        if (strcspn(at, " =") == strlen(wanted) && strncmp(at, wanted, strlen(wanted)) == 0 && length < size) {
            memcpy(into, open + 1, length);
            into[length] = '\0';
            return true;
        }
    }
    return false;
}

/* Sets the root's inputs. What a request says of outputs or of inner instances is passed over. */
static bool read_inputs(void) {
    for (int depth = 0; read_tag();) {
        if (is_tag("/Tick") || is_tag("/Start")) return true;
        depth += (is_tag("Instance") && !is_empty_tag()) - is_tag("/Instance");
        if (depth > 1 || !(is_tag("Event") || is_tag("Var"))) continue;
        if (attribute("Scope", name, sizeof name) && strcmp(name, "Input") != 0) continue;
        if (!attribute("Name", name, sizeof name) || !attribute("Value", text, sizeof text)) {
            objection = "an input lacks its Name or its Value";
            continue;
        }
        value = text;
        if (!(is_tag("Event") ? tw_hear_event(name, strcmp(text, "Present") == 0) : tw_hear_var(name))) {
            objection = "the root has no such input";
        } else if (is_tag("Var") && *value) {
            objection = "a value has too many parts";
        }
    }
    return false;
}

static void complain(const char *element, const char *where, const char *cause) {
    tw_say(element), tw_say(" Message=\""), tw_say(where), tw_say(": "), tw_say(cause), tw_say_end(), flush();
}

void tw_remote_fault(const char *where, const char *cause) { complain("<Fault", where, cause); }

/* Serves one client. True when it asks the program to stop. */
static bool converse(void) {
    bool is_started = false;
    received_at = received_length = packet_length = 0, objection = NULL;
    while (!objection && read_tag()) {
        bool starts = is_tag("Start");
        if (is_tag("Stop")) return true;
        if (tag[0] == '?' || tag[0] == '/') continue;
        if (!starts && !(is_tag("Tick") && is_started)) {
            objection = "expected Start, and then Tick or Stop";
            break;
        }
        if (starts) tw_start(), is_started = true;
        tw_clear_events();
        if ((!is_empty_tag() && !read_inputs()) || objection) break;
        tw_tick();
        io_write(&tw_root);
        tw_say("<Tick Number=\""), tw_say(tw_whole_to_text((int64_t)tw_ticks, true).bytes);
        tw_say("\" Design=\"" TW_DESIGN_TEXT "\" Device=\""), tw_say(tw_device), tw_say("\">\n");
        tw_snapshot();
        tw_say("</Tick>\n"), flush();
        packet_length = 0;
    }
    if (objection) complain("<Error", tw_device, objection);
    return false;
}

static int listen_on(const char *host, long port) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    socklen_t length = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    errno = EINVAL;
    if (inet_pton(AF_INET, host, &address.sin_addr) != 1 || bind(listener, (struct sockaddr *)&address, length) != 0 ||
        listen(listener, 1) != 0 || getsockname(listener, (struct sockaddr *)&address, &length) != 0) {
        fprintf(stderr, "%s cannot listen on %s:%ld: %s\n", tw_device, host, port, strerror(errno));
        return -1;
    }
    fprintf(stderr, "%s listens on %s:%d\n", tw_device, host, ntohs(address.sin_port));
    return listener;
}

int tw_remote_serve(int count, char **arguments) {
    const char *host = "127.0.0.1";
    long port = TW_FIRST_PORT + tw_device_number;
    bool is_piped = count == 2 && strcmp(arguments[1], "--stdio") == 0, is_understood = is_piped || count % 2 == 1;
    for (int at = 1; at + 1 < count; at += 2) {
        char *end = NULL;
        if (strcmp(arguments[at], "--listen") == 0) {
            host = arguments[at + 1];
        } else {
            port = strtol(arguments[at + 1], &end, 10);
            is_understood &= strcmp(arguments[at], "--port") == 0 && *end == '\0' && port >= 0 && port <= 65535;
        }
    }
    if (!is_understood) fprintf(stderr, "usage: %s [--listen ADDRESS] [--port N] | --stdio\n", arguments[0]);
    int listener = !is_understood ? -1 : is_piped ? 0 : listen_on(host, port);
    if (listener < 0) return 2;
    io_start();
    for (bool is_over = false; !is_over && !tw_is_interrupted();) {
        if (!is_piped && (input = output = accept(listener, NULL, NULL)) < 0) continue;
        setsockopt(output, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        is_over = converse() || is_piped;
        close(input);
    }
    io_stop(false);
    return 0;
}
#endif
