#pragma once

#include <functional>
#include <thread>
#include <vector>

namespace weft::io {

// False if the process is at its limit on threads. The thread takes no signals: they are for the
// program that we are part of.
bool TryAddThread(std::vector<std::thread>& threads, std::function<void()> work);

}  // namespace weft::io
