#pragma once

#include <string>

#include "catalog/page.h"

namespace weft::catalog {

// One line about an item of a table, for a person. Any bytes are taken.
std::string DescribeItem(const Item& item, uint32_t format);

}  // namespace weft::catalog
