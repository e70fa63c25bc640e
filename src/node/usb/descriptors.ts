import type { ConfigDescriptor, EndpointDescriptor, InterfaceDescriptor } from 'usb';
import type { Descriptors } from '../../usb/find-interface.js';
import type { NativeDevice } from './libusb.js';

export const ENDPOINT_IN = 0x80;
const ENDPOINT_TYPES = ['isochronous', 'isochronous', 'bulk', 'interrupt'] as const;

/** A device's descriptors in WebUSB's shape. Reading them neither opens nor disturbs it. */
export function readDescriptors(native: NativeDevice): Descriptors {
  const configurations = native.allConfigDescriptors.map(toConfiguration);
  const active = native.configDescriptor?.bConfigurationValue;
  return {
    vendorId: native.deviceDescriptor.idVendor,
    productId: native.deviceDescriptor.idProduct,
    configurations,
    configuration: configurations.find((each) => each.configurationValue === active) ?? null,
  };
}

function toConfiguration(descriptor: ConfigDescriptor): USBConfiguration {
  return {
    configurationValue: descriptor.bConfigurationValue,
    configurationName: null,
    interfaces: descriptor.interfaces
      .filter((settings) => settings.length > 0)
      .map((settings) => ({
        interfaceNumber: settings[0]!.bInterfaceNumber,
        alternate: toAlternate(settings[0]!),
        alternates: settings.map(toAlternate),
        claimed: false,
      })),
  };
}

function toAlternate(descriptor: InterfaceDescriptor): USBAlternateInterface {
  return {
    alternateSetting: descriptor.bAlternateSetting,
    interfaceClass: descriptor.bInterfaceClass,
    interfaceSubclass: descriptor.bInterfaceSubClass,
    interfaceProtocol: descriptor.bInterfaceProtocol,
    interfaceName: null,
    endpoints: descriptor.endpoints.map(toEndpoint),
  };
}

function toEndpoint(descriptor: EndpointDescriptor): USBEndpoint {
  return {
    endpointNumber: descriptor.bEndpointAddress & ~ENDPOINT_IN,
    direction: descriptor.bEndpointAddress & ENDPOINT_IN ? 'in' : 'out',
    type: ENDPOINT_TYPES[descriptor.bmAttributes & 0x03]!,
    packetSize: descriptor.wMaxPacketSize,
  };
}
