/* LIBRARY ABI OUTPUTS: bounces four rows of float32 from standard input to standard output. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

static float sound[INPUTS << 20];

int main(int, char **arguments) {
    size_t frames = fread(sound, sizeof(float), INPUTS << 20, stdin) / INPUTS;
    size_t outputs = (size_t)atoi(arguments[3]);
    float *out = calloc((outputs + STEMS) * frames, sizeof(float));
    Host *host = host_open(arguments[1], !strcmp(arguments[2], "vst3"), 48000, (int)outputs);
    host_set_mode(host, true, true, 0);
    host_run(host, sound, out, (int)frames, 512);
    host_close(host);
    return fwrite(out, sizeof(float), outputs * frames, stdout) != outputs * frames;
}
