#pragma once

#include <cstdio>
#include <cstdlib>

// libFuzzer saves the input on which a target aborts.
inline void Require(bool holds, const char* property, const char* subject = "") {
  if (holds) return;
  std::fprintf(stderr, "broken property: %s %s\n", property, subject);
  std::abort();
}
