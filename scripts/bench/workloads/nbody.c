// Bodies under gravity, in double precision: every arithmetic operation, with division and square roots.
#include "workloads.h"

#define BODIES 16
#define STEPS 500
#define TIME_STEP 0.001
#define SOFTENING 0.01

static struct body {
  double position[3], velocity[3], mass;
} bodies[BODIES];

static void attract(struct body *one, struct body *other) {
  double offset[3], squared = SOFTENING;
  for (int axis = 0; axis < 3; axis++) {
    offset[axis] = other->position[axis] - one->position[axis];
    squared += offset[axis] * offset[axis];
  }
  double pull = TIME_STEP / (squared * __builtin_sqrt(squared));
  for (int axis = 0; axis < 3; axis++) {
    one->velocity[axis] += offset[axis] * (other->mass * pull);
    other->velocity[axis] -= offset[axis] * (one->mass * pull);
  }
}

uint64_t nbody_round(void) {
  uint64_t random = 3, checksum = 0;
  for (struct body *body = bodies; body < bodies + BODIES; body++) {
    for (int axis = 0; axis < 3; axis++) {
      body->position[axis] = next_random(&random) / 1e9;
      body->velocity[axis] = next_random(&random) / 1e10;
    }
    body->mass = next_random(&random) / 1e9;
  }
  for (int step = 0; step < STEPS; step++) {
    for (struct body *body = bodies; body < bodies + BODIES; body++) {
      for (struct body *other = body + 1; other < bodies + BODIES; other++) attract(body, other);
      for (int axis = 0; axis < 3; axis++) body->position[axis] += body->velocity[axis] * TIME_STEP;
    }
  }
  for (struct body *body = bodies; body < bodies + BODIES; body++) {
    for (int axis = 0; axis < 3; axis++) checksum = fold(checksum, bits_of(body->position[axis]));
  }
  return checksum;
}
