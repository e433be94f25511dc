// The C calls for keys.
#include "api/guard.h"
#include "api/pool_api_handle.h"

namespace weft::api {
namespace {

template <class Make>
int NewKey(weft_key** key, const Make& make) {
  return Guard([&] {
    *NotNull(key, "key") = nullptr;
    *key = new weft_key{make()};
  });
}

template <class Edit>
int EditKeys(const weft_pool* pool, int* slot, const weft_control* control, const Edit& edit) {
  return Guard([&] {
    const int number = edit(Steered(pool, control));
    if (slot != nullptr) *slot = number;
  });
}

}  // namespace
}  // namespace weft::api

using weft::Key;
using weft::api::EditKeys;
using weft::api::NewKey;
using weft::api::NotNull;

int weft_key_new(weft_key** key, const void* bytes, size_t length) {
  return NewKey(key, [&] {
    return Key::Of({static_cast<const char*>(NotNull(bytes, "bytes")), length});
  });
}

int weft_key_from_file(weft_key** key, const char* path) {
  return NewKey(key, [&] { return Key::InFile(NotNull(path, "path")); });
}

int weft_key_from_command(weft_key** key, const char* command) {
  return NewKey(key, [&] { return Key::FromCommand(NotNull(command, "command")); });
}

void weft_key_free(weft_key* key) { delete key; }

int weft_pool_use_key(weft_pool* pool, const weft_key* key) {
  return weft::api::Guard([&] { NotNull(pool, "pool")->key = NotNull(key, "key")->key; });
}

int weft_pool_list_keys(const weft_pool* pool,
                        void (*visit)(void* context, int slot, int64_t created_seconds),
                        void* context) {
  return weft::api::Guard([&] {
    NotNull(visit, "visit");
    for (const weft::KeySlotInfo& slot : weft::api::Steered(pool, nullptr).ListKeys())
      visit(context, slot.number, slot.created_seconds);
  });
}

int weft_pool_add_key(const weft_pool* pool, const weft_key* new_key, int* slot,
                      const weft_control* control) {
  return EditKeys(pool, slot, control, [&](const weft::Pool& steered) {
    return steered.AddKey(NotNull(new_key, "new_key")->key);
  });
}

int weft_pool_change_key(const weft_pool* pool, const weft_key* new_key, int* slot,
                         const weft_control* control) {
  return EditKeys(pool, slot, control, [&](const weft::Pool& steered) {
    return steered.ChangeKey(NotNull(new_key, "new_key")->key);
  });
}

int weft_pool_remove_key(const weft_pool* pool, int slot, const weft_control* control) {
  return EditKeys(pool, nullptr, control, [&](const weft::Pool& steered) {
    return steered.RemoveKey(slot < 0 ? std::nullopt : std::optional(slot));
  });
}
