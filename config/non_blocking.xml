<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS's default transports, but a send never waits. Packets for a host that has left the
     network fill the socket's buffer, and by default every send then blocks for seconds. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>prism_shared_memory</transport_id>
      <type>SHM</type>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>prism_non_blocking</transport_id>
      <type>UDPv4</type>
      <!-- Linux grants no more than net.core.wmem_max. -->
      <sendBufferSize>4194304</sendBufferSize>
      <non_blocking_send>true</non_blocking_send>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="prism_non_blocking" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>prism_shared_memory</transport_id>
        <transport_id>prism_non_blocking</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
