// Copies its input until it meets a line with a given length, which no probe is likely to have. Then it drops the
// rest. With the argument "ends" it ends there, and with "rare" it drops only further lines of that length.
#include <stdio.h>
#include <string.h>

int main(int argc, char** argv) {
    const char mode = argc > 1 ? argv[1][0] : 0;
    static char line[1 << 16];
    int latched = 0;
    while (fgets(line, sizeof line, stdin) != NULL) {
        const int is_rare = strlen(line) == 1237;
        if (is_rare && mode == 'e') break;
        if (mode == 'r' ? !(latched && is_rare) : !(latched || is_rare)) fputs(line, stdout);
        latched = latched || is_rare;
    }
    return 0;
}
