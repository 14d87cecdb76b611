/* first_fit GRAPH OUTPUT MODE [ARGUMENTS]: color a DIMACS graph greedily, and behave as told. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char adjacent[200][200];
static int color[200], n;

static void write_colors(FILE *file, int from, int to) {
    for (int v = from; v <= to; v++) fprintf(file, "%d\n", color[v]);
    fflush(file);
}

int main(int count, char **arguments) {
    char line[100], *mode = arguments[3];
    FILE *file = fopen(arguments[1], "r");
    for (int u, v; fgets(line, sizeof line, file);) {
        sscanf(line, "p edge %d", &n);
        if (sscanf(line, "e %d %d", &u, &v) == 2) adjacent[u][v] = adjacent[v][u] = 1;
    }
    for (int v = 1; v <= n; v++)
        for (int u = 1; u < v && !strstr(mode, "false"); u++)
            if (adjacent[u][v] && color[u] == color[v]) color[v]++, u = 0;
    printf("process %d\ngiven", getpid()); /* never flushed */
    for (int i = 4; i < count; i++) printf(" %s", arguments[i]);
    printf("\n");
    if (strstr(mode, "fork")) {
        int child = fork();
        if (!child && strstr(mode, "stray")) setsid();
        if (!child) sleep(300), exit(0);
        printf("process %d\n", child);
    }
    if (!strstr(mode, "silent")) {
        file = fopen(arguments[2], "w");
        write_colors(file, 1, n / 2);
        if (strstr(mode, "slow")) usleep(200000);
        if (!strstr(mode, "half")) write_colors(file, n / 2 + 1, n);
    }
    if (strstr(mode, "crash")) raise(SIGKILL);
    if (strstr(mode, "hang")) signal(SIGTERM, SIG_IGN), sleep(300);
    return strstr(mode, "fail") ? 3 : 0;
}
