#pragma once

#include <cstddef>
#include <functional>
#include <thread>
#include <vector>

namespace weft::io {

// Adds a thread, unless the process is at its limit. The thread takes no signals: they are for the
// program that we are part of.
void TryAddThread(std::vector<std::thread>& threads, std::function<void()> work);

// FileSystem::SideBySide, on the caller's thread and a few more.
void RunOnThreads(size_t count, const std::function<void(size_t)>& task);

}  // namespace weft::io
