// A Vulkan driver for the tests. Lavapipe does its work, and the environment chooses what goes wrong:
//
//   FAULT_DISCRETE        the adapter is a discrete NVIDIA card, with a UUID of 16 bytes 0xab
//   FAULT_LOSE=CALL:N     the N-th `wait`, `submit` or `poll` loses its device, and with N = 0 every one does
//   FAULT_MISCOMPILE=A:B  the constant A becomes B in every shader
//   FAULT_LOG=FILE        a line is appended for each instance, device, pipeline, dispatch, wait and loss
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

static struct {
    PFN_vkCreateInstance vkCreateInstance;
    PFN_vkCreateDevice vkCreateDevice;
    PFN_vkGetDeviceProcAddr vkGetDeviceProcAddr;
    PFN_vkGetPhysicalDeviceProperties vkGetPhysicalDeviceProperties;
    PFN_vkGetPhysicalDeviceProperties2 vkGetPhysicalDeviceProperties2;
    PFN_vkCreateShaderModule vkCreateShaderModule;
    PFN_vkCreatePipelineCache vkCreatePipelineCache;
    PFN_vkCmdDispatch vkCmdDispatch;
    PFN_vkQueueSubmit vkQueueSubmit;
    PFN_vkWaitSemaphores vkWaitSemaphores;
    PFN_vkGetSemaphoreCounterValue vkGetSemaphoreCounterValue;
} real;

// A lost device stays lost, as on hardware.
static _Atomic(VkDevice) lost;

static void record(const char *event) {
    FILE *log = getenv("FAULT_LOG") ? fopen(getenv("FAULT_LOG"), "a") : NULL;
    if (log) {
        fprintf(log, "%s\n", event);
        fclose(log);
    }
}

static VkResult outcome(const char *call, VkDevice device, VkResult result) {
    static atomic_long calls;
    const char *fault = getenv("FAULT_LOSE");
    if (fault && !strncmp(fault, call, strlen(call))) {
        long due = atol(fault + strlen(call) + 1);
        if (++calls == due || !due) {
            record("loss");
            lost = device;
            return VK_ERROR_DEVICE_LOST;
        }
    }
    return device && device == lost ? VK_ERROR_DEVICE_LOST : result;
}

static VkResult fake_vkCreateInstance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *a, VkInstance *out) {
    record("instance");
    return real.vkCreateInstance(info, a, out);
}

static VkResult fake_vkCreateDevice(VkPhysicalDevice card, const VkDeviceCreateInfo *info, const VkAllocationCallbacks *a, VkDevice *out) {
    record("device");
    VkResult result = real.vkCreateDevice(card, info, a, out);
    // The new device may have the address of one that was lost.
    VkDevice same = *out;
    atomic_compare_exchange_strong(&lost, &same, VK_NULL_HANDLE);
    return result;
}

static void fake_vkGetPhysicalDeviceProperties(VkPhysicalDevice card, VkPhysicalDeviceProperties *out) {
    real.vkGetPhysicalDeviceProperties(card, out);
    if (getenv("FAULT_DISCRETE")) {
        out->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
        out->vendorID = 0x10de;
        snprintf(out->deviceName, sizeof out->deviceName, "Test card");
    }
}

static void fake_vkGetPhysicalDeviceProperties2(VkPhysicalDevice card, VkPhysicalDeviceProperties2 *out) {
    real.vkGetPhysicalDeviceProperties2(card, out);
    fake_vkGetPhysicalDeviceProperties(card, &out->properties);
    for (VkBaseOutStructure *part = out->pNext; part; part = part->pNext) {
        if (part->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES) {
            memset(((VkPhysicalDeviceIDProperties *)part)->deviceUUID, 0xab, VK_UUID_SIZE);
        }
    }
}

static VkResult fake_vkCreateShaderModule(VkDevice device, const VkShaderModuleCreateInfo *info, const VkAllocationCallbacks *a, VkShaderModule *out) {
    const char *fault = getenv("FAULT_MISCOMPILE");
    float right = 0, wrong = 0;
    bool miscompiles = fault && sscanf(fault, "%f:%f", &right, &wrong) == 2;
    uint32_t *words = memcpy(malloc(info->codeSize), info->pCode, info->codeSize);
    for (size_t i = 0; miscompiles && i < info->codeSize / 4; i++) {
        if (!memcmp(&words[i], &right, 4)) memcpy(&words[i], &wrong, 4);
    }
    VkShaderModuleCreateInfo changed = *info;
    changed.pCode = words;
    record("pipeline");
    VkResult result = real.vkCreateShaderModule(device, &changed, a, out);
    free(words);
    return result;
}

static VkResult fake_vkCreatePipelineCache(VkDevice device, const VkPipelineCacheCreateInfo *info, const VkAllocationCallbacks *a, VkPipelineCache *out) {
    record(info->initialDataSize ? "warm cache" : "cold cache");
    return real.vkCreatePipelineCache(device, info, a, out);
}

static void fake_vkCmdDispatch(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z) {
    record("dispatch");
    real.vkCmdDispatch(commands, x, y, z);
}

static VkResult fake_vkQueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *info, VkFence fence) {
    VkResult result = outcome("submit", VK_NULL_HANDLE, VK_SUCCESS);
    return result == VK_SUCCESS ? real.vkQueueSubmit(queue, count, info, fence) : result;
}

static VkResult fake_vkWaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    record("wait");
    return outcome("wait", device, real.vkWaitSemaphores(device, info, timeout));
}

static VkResult fake_vkGetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, uint64_t *value) {
    return outcome("poll", device, real.vkGetSemaphoreCounterValue(device, semaphore, value));
}

static PFN_vkVoidFunction fake_vkGetDeviceProcAddr(VkDevice device, const char *name);

// Whether `name` is `function`, or its form from an extension.
static bool names(const char *name, const char *function) {
    size_t length = strlen(function);
    return !strncmp(name, function, length) && (!name[length] || !strcmp(name + length, "KHR"));
}

static PFN_vkVoidFunction wrapped(const char *name, PFN_vkVoidFunction function) {
#define WRAP(wanted)                              \
    if (function && names(name, #wanted)) {       \
        real.wanted = (PFN_##wanted)function;     \
        return (PFN_vkVoidFunction)fake_##wanted; \
    }
    WRAP(vkCreateInstance)
    WRAP(vkCreateDevice)
    WRAP(vkGetDeviceProcAddr)
    WRAP(vkGetPhysicalDeviceProperties)
    WRAP(vkGetPhysicalDeviceProperties2)
    WRAP(vkCreateShaderModule)
    WRAP(vkCreatePipelineCache)
    WRAP(vkCmdDispatch)
    WRAP(vkQueueSubmit)
    WRAP(vkWaitSemaphores)
    WRAP(vkGetSemaphoreCounterValue)
    return function;
}

static PFN_vkVoidFunction fake_vkGetDeviceProcAddr(VkDevice device, const char *name) {
    return wrapped(name, real.vkGetDeviceProcAddr(device, name));
}

#define LAVAPIPE(function) ((__typeof__(&function))dlsym(dlopen("libvulkan_lvp.so", RTLD_NOW | RTLD_NODELETE), #function))

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    return wrapped(name, LAVAPIPE(vk_icdGetInstanceProcAddr)(instance, name));
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    return LAVAPIPE(vk_icdNegotiateLoaderICDInterfaceVersion)(version);
}
