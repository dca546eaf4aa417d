/* A steel cantilever of hollow rectangular section with a load at its tip. It knows nothing of asktell: like many
 * older programs it reads fields of ten columns from one file and writes a listing to another.
 *
 *     cc -o beam beam.c
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double MODULUS = 210e3;   /* N/mm2 */
static const double DENSITY = 7.85e-6; /* kg/mm3 */

static void fail(const char *message) {
    fprintf(stderr, "%s\n", message);
    exit(1);
}

/* The next line that is no comment, as `count` fields of ten columns. */
static void read_card(FILE *deck, double *fields, size_t count) {
    char line[200], field[11] = {0};
    do {
        if (!fgets(line, sizeof line, deck)) fail("THE DECK ENDS TOO SOON");
    } while (line[0] == '*');
    if (strlen(line) < 10 * count) fail("A CARD IS TOO SHORT");
    for (size_t i = 0; i < count; i++) fields[i] = atof(memcpy(field, line + 10 * i, 10));
}

int main(int argc, char **argv) {
    double section[3], loading[2];
    FILE *deck = argc == 2 ? fopen(argv[1], "r") : NULL;
    if (!deck) fail("USAGE: beam DECK");
    read_card(deck, section, 3);
    read_card(deck, loading, 2);
    fclose(deck);

    double width = section[0], height = section[1], wall = section[2], length = loading[0], load = loading[1];
    double inner_width = width - 2 * wall, inner_height = height - 2 * wall;
    if (inner_width <= 0 || inner_height <= 0) fail("THE WALLS OVERLAP");
    double area = width * height - inner_width * inner_height;
    double inertia = (width * height * height * height - inner_width * inner_height * inner_height * inner_height) / 12;

    FILE *listing = fopen("beam.out", "w");
    if (!listing) fail("CANNOT WRITE beam.out");
    fprintf(listing, " MASS (KG)           = %13.6E\n", DENSITY * area * length);
    fprintf(listing, " MAX STRESS (MPA)    = %13.6E\n", load * length * height / 2 / inertia);
    fprintf(listing, " TIP DEFLECTION (MM) = %13.6E\n", load * length * length * length / (3 * MODULUS * inertia));
    return fclose(listing) != 0;
}
