//! Compiled pipelines on disk. wgpu offers this under Vulkan only.

use crate::cache::CacheEntry;

/// A cache that has grown past this is started afresh, since a driver never drops old pipelines from it.
const MOST_BYTES: usize = 64 << 20;

pub(super) struct PipelineCache {
    pub cache: wgpu::PipelineCache,
    entry: CacheEntry,
}

impl PipelineCache {
    pub fn open(adapter: &wgpu::Adapter, device: &wgpu::Device) -> Option<PipelineCache> {
        let info = adapter.get_info();
        let supported = device.features().contains(wgpu::Features::PIPELINE_CACHE);
        let key = wgpu::util::pipeline_cache_key(&info).filter(|_| supported)?;
        let entry = CacheEntry::new("pipelines", &format!("{key} {} {}", info.driver, info.driver_info));
        let data = entry.read().filter(|data| data.len() <= MOST_BYTES);
        let descriptor = wgpu::PipelineCacheDescriptor { label: None, data: data.as_deref(), fallback: true };
        // Safety: the entry's checksum shows that the data is what `get_data` returned.
        Some(PipelineCache { cache: unsafe { device.create_pipeline_cache(&descriptor) }, entry })
    }

    pub fn save(&self) {
        if let Some(data) = self.cache.get_data() {
            self.entry.write(&data);
        }
    }
}
