// Calls into the drop-in (WEFT_DROP_IN) and the real ISA-L (WEFT_REAL_ISAL) from one process.
#pragma once

#include <dlfcn.h>
#include <gtest/gtest.h>
#include <isa-l/erasure_code.h>
#include <isa-l/gf_vect_mul.h>

#include <stdexcept>
#include <string>

// The function of that name in `library`, with the type that ISA-L's header gives it.
#define ISAL(name) Find<decltype(name)>(library, #name)

namespace weft::codec_test {

template <class Function>
Function* Find(const char* library, const std::string& name) {
  void* handle = dlopen(library, RTLD_NOW | RTLD_LOCAL);
  void* function = handle != nullptr ? dlsym(handle, name.c_str()) : nullptr;
  if (function == nullptr) throw std::runtime_error(dlerror());
  return reinterpret_cast<Function*>(function);
}

// `calls` takes the path of a library, and returns what that library wrote.
template <class Calls>
void ExpectSameAsIsal(Calls calls) {
  EXPECT_TRUE(calls(WEFT_DROP_IN) == calls(WEFT_REAL_ISAL));
}

}  // namespace weft::codec_test
