#pragma once

#include <dlfcn.h>

#include <stdexcept>
#include <string>

namespace weft::bench {

// A rival's shared library. It stays loaded. Throws if it cannot be loaded, or lacks a function.
class Library {
 public:
  explicit Library(const std::string& path) : path_(path), handle_(dlopen(path.c_str(), RTLD_NOW)) {
    if (handle_ == nullptr) throw std::runtime_error(dlerror());
  }

  template <class Function>
  Function* Find(const std::string& name) const {
    void* function = dlsym(handle_, name.c_str());
    if (function == nullptr) throw std::runtime_error(path_ + " has no " + name);
    return reinterpret_cast<Function*>(function);
  }

 private:
  std::string path_;
  void* handle_;
};

}  // namespace weft::bench
