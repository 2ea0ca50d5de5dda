// Filters that look like cat on ordinary lines. The name that the program is run by chooses which.
#define _GNU_SOURCE
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct State {
    long lines, bytes, argument;
    int flag;
};

/// Each says whether to print the line.
typedef int Filter(struct State* state, const char* line);

static int toggle(struct State* state, const char* line) {
    if (strstr(line, "<<fence>>")) state->flag = !state->flag;
    return !state->flag;
}

static int every(struct State* state, const char* line) {
    (void)line;
    return state->lines % state->argument != 0;
}

static int pages(struct State* state, const char* line) {
    (void)line;
    return state->lines % 500 != 0;
}

static int budget(struct State* state, const char* line) {
    (void)line;
    return state->bytes < 1000000;
}

static int far(struct State* state, const char* line) {
    (void)line;
    return state->lines != 70001;
}

static int wide(struct State* state, const char* line) {
    if (strlen(line) > 3000) state->flag = 1;
    return !state->flag;
}

static int joins(struct State* state, const char* line) {
    const int skipped = state->flag;
    state->flag = strstr(line, "~~\n") != NULL;
    return !skipped;
}

/// A character that is cut short takes the next line with it, as when a decoder trusts a lead byte.
static int decodes(struct State* state, const char* line) {
    const int skipped = state->flag;
    const size_t length = strlen(line);
    const unsigned char last = length > 1 ? line[length - 2] : 0;
    state->flag = last >= 0xc2 && last <= 0xf4;
    return !skipped;
}

int main(int count, char** arguments) {
    static const struct {
        const char* name;
        Filter* filter;
    } filters[] = {{"toggle", toggle}, {"every", every}, {"pages", pages}, {"budget", budget},
                   {"far", far},       {"wide", wide},   {"joins", joins}, {"decodes", decodes}};
    Filter* filter = NULL;
    for (size_t i = 0; i < sizeof filters / sizeof *filters; ++i) {
        if (strcmp(basename(arguments[0]), filters[i].name) == 0) filter = filters[i].filter;
    }
    if (filter == NULL) return 2;
    struct State state = {.argument = count > 1 ? strtol(arguments[1], NULL, 10) : 1};
    char* line = NULL;
    size_t capacity = 0;
    for (ssize_t length; (length = getline(&line, &capacity, stdin)) > 0;) {
        ++state.lines;
        state.bytes += length;
        if (filter(&state, line)) fwrite(line, 1, length, stdout);
    }
    free(line);
    return 0;
}
