<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS's default shared-memory segment holds 512 kB, less than one large image, so best-effort
     frames are lost. The segment is the sender's: give this file to the camera's process.
       export FASTRTPS_DEFAULT_PROFILES_FILE=<this file>     (FASTDDS_DEFAULT_PROFILES_FILE from Kilted on)
     Each process then takes 32 MB of /dev/shm. Where that is small, use fastdds_small_shm.xml. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_images" is_default_profile="true">
    <rtps>
      <!-- No network transport may be named here: it would override ROS_LOCALHOST_ONLY. -->
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
      </userTransports>
      <!-- With this transport the usual five are often missed, and the next comes 3 s later. -->
      <builtin>
        <discovery_config>
          <initialAnnouncements>
            <count>20</count>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
