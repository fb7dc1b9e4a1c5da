// SPDX-License-Identifier: GPL-2.0
/*
 * The shims that only simulated hardware needs. It plays a bus and a DMA
 * controller, and so includes two headers that are not meant for drivers.
 */

#include <linux/dma-direct.h>
#include <linux/dma-map-ops.h>
#include <linux/dmaengine.h>
#include <linux/module.h>
#include <linux/platform_device.h>

/* Driver core. */

struct module *rust_media_sim_this_module(void)
{
	return THIS_MODULE;
}

struct device *rust_media_sim_platform_find_device_by_name(const char *name)
{
	return bus_find_device_by_name(&platform_bus_type, NULL, name);
}

int rust_media_sim_device_set_driver_override(struct device *dev, const char *driver)
{
	return device_set_driver_override(dev, driver);
}

void rust_media_sim_fwnode_init(struct fwnode_handle *fwnode, const struct fwnode_operations *ops)
{
	fwnode_init(fwnode, ops);
}

/* DMA mapping. */

bool rust_media_sim_device_iommu_mapped(struct device *dev)
{
	return device_iommu_mapped(dev);
}

bool rust_media_sim_dev_is_dma_coherent(struct device *dev)
{
	return dev_is_dma_coherent(dev);
}

bool rust_media_sim_has_dma_ops(struct device *dev)
{
	return get_dma_ops(dev);
}

phys_addr_t rust_media_sim_dma_to_phys(struct device *dev, dma_addr_t address)
{
	return dma_to_phys(dev, address);
}

void *rust_media_sim_phys_to_virt(phys_addr_t address)
{
	return phys_to_virt(address);
}

/* dmaengine. */

void rust_media_sim_dma_cap_set(enum dma_transaction_type type, struct dma_device *device)
{
	dma_cap_set(type, device->cap_mask);
}

size_t rust_media_sim_dmaengine_get_dst_icg(struct dma_interleaved_template *template,
					    struct data_chunk *chunk)
{
	return dmaengine_get_dst_icg(template, chunk);
}

enum dma_status rust_media_sim_dma_async_is_complete(dma_cookie_t cookie, dma_cookie_t completed,
						     dma_cookie_t used)
{
	return dma_async_is_complete(cookie, completed, used);
}
