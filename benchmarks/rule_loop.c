/* Transformations one after another, as a tagger without transducers runs them. */

#include <stdint.h>

enum { BLOCK = 8192, ANY = -1 };

typedef struct { int32_t is_word, first, last, value; } Test;
typedef struct { int32_t source, target, count; Test tests[2]; } Rule;

static int holds(const Test* test, const int32_t* words, const int32_t* tags) {
    const int32_t* values = test->is_word ? words : tags;
    for (int at = test->first; at <= test->last; at++)
        if (values[at] == test->value) return 1;
    return 0;
}

/* Tag 0 fills three places around each sentence. Blocks end there, and stay in the cache.
   `fired` has room for `size` places. */
void run(const Rule* rules, int count, const int32_t* words, int32_t* tags, int size, int32_t* fired) {
    for (int first = 0, end; first < size; first = end) {
        for (end = first + BLOCK; end < size && tags[end]; end++) {}
        end = end < size ? end : size;
        for (const Rule* rule = rules; rule < rules + count; rule++) {
            int found = 0, source = rule->source;
            for (int at = first; at < end; at++)
                if ((source == ANY ? tags[at] : tags[at] == source)
                    && holds(rule->tests, words + at, tags + at)
                    && (rule->count < 2 || holds(rule->tests + 1, words + at, tags + at)))
                    fired[found++] = at;
            while (found) tags[fired[--found]] = rule->target;
        }
    }
}
