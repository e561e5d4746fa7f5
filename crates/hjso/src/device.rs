//! From the name of a backend to its device, with a clear error.

use std::str::FromStr;

use burn::tensor::{Device, FloatDType};

use crate::{Backend, Error};

impl Backend {
    /// The backend's device, without autodiff, checked to support `dtype`.
    ///
    /// The device's default dtype is left alone: create tensors with `(&device, dtype)`.
    pub fn device(self, dtype: FloatDType) -> Result<Device, Error> {
        let device = self.open().map_err(|why| Error::Backend { backend: self, why })?;
        if device.supports_dtype(dtype) {
            return Ok(device);
        }
        let name = format!("{dtype:?}").to_lowercase();
        Err(Error::Backend { backend: self, why: format!("has no {name} on this device; use f32, or a CPU backend") })
    }

    pub(crate) fn open(self) -> Result<Device, String> {
        match self {
            #[cfg(feature = "ndarray")]
            #[allow(deprecated)] // Burn 0.22 points to `flex`; we offer both.
            Self::Ndarray => Ok(Device::ndarray()),
            #[cfg(feature = "flex")]
            Self::Flex => Ok(Device::flex()),
            #[cfg(feature = "wgpu")]
            Self::Wgpu => {
                // Without an adapter Burn panics at the first use of a device, so ask for the list first.
                let wgpu = burn::tensor::DeviceType::Wgpu;
                if Device::enumerate(wgpu).into_vec().is_empty() {
                    return Err("found no graphics adapter; install a Vulkan, Metal or DirectX 12 driver \
                                (Mesa has a software one), or use a CPU backend"
                        .into());
                }
                Ok(Device::wgpu(Default::default()))
            }
            #[allow(unreachable_patterns)] // With all three features on.
            _ => Err(format!("is not compiled in; build with the feature `{self}`")),
        }
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = [Self::Ndarray, Self::Flex, Self::Wgpu].into_iter().find(|backend| backend.to_string() == name);
        known.ok_or_else(|| Error::Setting {
            name: "backend".into(),
            why: format!("{name:?} is none of ndarray, flex and wgpu"),
        })
    }
}
