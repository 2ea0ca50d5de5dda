// Copies its input up to a marker line.
#include <stdio.h>
#include <string.h>

int main(void) {
    char line[4096];
    while (fgets(line, sizeof line, stdin) && !strstr(line, "a rare marker")) fputs(line, stdout);
    return 0;
}
