/* This compiles only if xla_abi.h puts each field where jaxlib's header does. */
#include "xla_abi.h"
#include "xla/ffi/api/c_api.h"

#define SAME(ours, field, theirs, their_field)                                                     \
    _Static_assert(offsetof(ours, field) == offsetof(XLA_FFI_##theirs, their_field) &&             \
                       sizeof(((ours *)0)->field) == sizeof(((XLA_FFI_##theirs *)0)->their_field), \
                   #ours "." #field)

_Static_assert(XLA_MAJOR == XLA_FFI_API_MAJOR, "version");
_Static_assert(XLA_METADATA_EXTENSION == (int)XLA_FFI_Extension_Metadata, "extension");
_Static_assert(XLA_INVALID_ARGUMENT == (int)XLA_FFI_Error_Code_INVALID_ARGUMENT, "code");
_Static_assert(XLA_RESOURCE_EXHAUSTED == (int)XLA_FFI_Error_Code_RESOURCE_EXHAUSTED, "code");
SAME(xla_version, major, Api_Version, major_version);
SAME(xla_version, minor, Api_Version, minor_version);
SAME(xla_metadata, version, Metadata, api_version);
SAME(xla_metadata, traits, Metadata, traits);
SAME(xla_extension, type, Extension_Base, type);
SAME(xla_extension, metadata, Metadata_Extension, metadata);
SAME(xla_error_request, message, Error_Create_Args, message);
SAME(xla_error_request, code, Error_Create_Args, errc);
SAME(xla_api, version, Api, api_version);
SAME(xla_api, create_error, Api, XLA_FFI_Error_Create);
SAME(xla_buffer, data, Buffer, data);
SAME(xla_buffer, rank, Buffer, rank);
SAME(xla_buffer, dims, Buffer, dims);
SAME(xla_buffers, count, Args, size);
SAME(xla_buffers, items, Args, args);
SAME(xla_buffers, count, Rets, size);
SAME(xla_buffers, items, Rets, rets);
SAME(xla_array, count, Array, size);
SAME(xla_array, data, Array, data);
SAME(xla_attributes, count, Attrs, size);
SAME(xla_attributes, items, Attrs, attrs);
SAME(xla_frame, extension, CallFrame, extension_start);
SAME(xla_frame, api, CallFrame, api);
SAME(xla_frame, arguments, CallFrame, args);
SAME(xla_frame, results, CallFrame, rets);
SAME(xla_frame, attributes, CallFrame, attrs);
